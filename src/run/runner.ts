import { shardsOf, type TargetConfig } from "../project/configSchema";
import type { Project } from "../project/project";
import { FerryError } from "../protocol/error";
import type { RunEvent } from "../protocol/events";
import { findTarget, openTarget } from "../targets/catalog";
import type { Frontend, Target, Work } from "../targets/target";
import { leaving } from "../targets/tether";
import { linkLimits, patienceOf, traitsOf } from "../targets/traits";
import { executeWithWheels } from "../targets/wheels/supply";
import { findProfile } from "./args";
import { Line } from "./debug/line";
import { describeWithheld, passFileEnv } from "./fileEnv";
import { History } from "./history/history";
import type { RecentRun } from "./history/store";
import { planWork } from "./jobs";
import { type Course, throughRoots } from "./roots";
import { stopAtMaxfail } from "./shards/maxfail";
import type { RunRequest, RunUpdate } from "./updates";

/**
 * Runs and collects tests, and keeps connections to targets between runs. Several runs may overlap.
 * Each run but a debug run is recorded: `recentRuns` lists them, and `attach` takes any of them.
 */
export class Runner {
  private readonly targets = new Map<string, Target>();
  private readonly closing = new AbortController();
  private readonly history = new History(
    (root, config) => this.open(root, config),
    (message) => this.frontend.log(message),
  );

  constructor(private readonly frontend: Frontend) {}

  /**
   * Every planned test ends in a `result` or a `notRun`, also when the run then throws its `FerryError`.
   * Aborting stops the work on the target and ends the updates without an error.
   */
  async *run(request: RunRequest, given: AbortSignal): AsyncGenerator<RunUpdate> {
    const signal = AbortSignal.any([given, this.closing.signal]);
    const { config, target, works } = await this.plan(request);
    const { withheld } = passFileEnv(request, findProfile(request.project, request.profile), config);
    if (withheld.length > 0)
      yield { type: "problem", message: describeWithheld(withheld, request.target), fatal: false };
    const debug = request.debug && new Line(request.project.root, request.debug);
    const entry = request.mode === "run" && !debug ? this.history.enter(request, works) : undefined;
    const { frontend } = this;
    async function* execute(work: Work, part: number): AsyncGenerator<RunEvent> {
      if (debug) work.debug = debug;
      if (entry && !traitsOf(config).onThisMachine) work.tether = entry.tether(part, { patience: patienceOf(config) });
      try {
        const start = (own: AbortSignal): AsyncIterable<RunEvent> => executeWithWheels(target, work, frontend, own);
        const events = work.job.shards ? stopAtMaxfail(start, signal) : start(signal);
        yield* entry ? entry.record(part, events, signal) : events;
      } finally {
        debug?.close();
      }
    }
    const eventsOf: Course["eventsOf"] = (work, part, broken) => {
      if (entry && signal.reason === leaving) entry.open ||= entry.summary.lasting;
      return signal.aborted || (broken && !traitsOf(config).onThisMachine) ? undefined : execute(work, part);
    };
    const course = { request, works, eventsOf };
    yield* entry ? this.history.follow(request.project, entry, course, signal) : throughRoots(course, signal);
  }

  /** Hands the run to its target, and resolves once that needs nothing more from here. Aborting stops it. */
  async detach(request: RunRequest, signal: AbortSignal, onPhase: (text: string) => void): Promise<string> {
    const { config, target, works } = await this.plan(request);
    const entry = this.history.enter(request, works);
    const { id } = entry.summary;
    if (traitsOf(config).inPlace) this.history.listFiles(request.project, entry);
    try {
      for (const [part, work] of works.entries()) {
        if (entry.trouble) throw new FerryError("usage", `${entry.trouble} Without one, it could not be attached.`);
        const after = entry.ticketsOf(part - 1);
        work.tether = entry.tether(part, { patience: patienceOf(config), detach: true, after });
        for await (const event of executeWithWheels(target, work, this.frontend, signal))
          if (event.type === "phase") onPhase(event.text);
        signal.throwIfAborted();
      }
    } catch (error) {
      entry.open = entry.summary.lasting;
      entry.close({ stopped: true, failed: true });
      if (entry.open) await this.stop(request.project, id).catch(() => undefined);
      throw error;
    }
    entry.open = true;
    entry.close({ stopped: false, failed: false });
    return id;
  }

  /**
   * The updates of a recent run from its start, as `run` gives them. A finished run needs no target. Aborting stops an
   * unfinished one. `id` may be cut short; `findRun` says which run is meant without one.
   */
  attach(project: Project, id: string | undefined, given: AbortSignal): AsyncGenerator<RunUpdate> {
    return this.history.attach(project, id, AbortSignal.any([given, this.closing.signal]));
  }

  /** Ends an unfinished run and fetches what it had done. Resolves to its record afterwards. */
  stop(project: Project, id: string | undefined): Promise<RecentRun> {
    return this.history.stop(project, id);
  }

  /** Runs on other machines go on, and can be attached later. All other work is stopped. Their updates just end. */
  async dispose(): Promise<void> {
    this.closing.abort(leaving);
    await this.history.dispose();
    const targets = [...this.targets.values()];
    this.targets.clear();
    await Promise.all(targets.map((target) => target.dispose()));
  }

  private async plan(request: RunRequest): Promise<{ config: TargetConfig; target: Target; works: Work[] }> {
    const config = findTarget(request.project, request.target);
    const target = this.open(request.project.root, config);
    if (request.debug && !target.canDebug) {
      const message = `${request.target} is a ${config.type} target, which cannot debug. Debug on local, sandbox or over SSH.`;
      throw new FerryError("usage", message, { choose: "target" });
    }
    const works = await planWork(request, config);
    const warm = request.warm === true && request.project.config.warm !== false;
    for (const work of works) {
      work.job.warm = warm;
      work.link = linkLimits(config);
      if (shardsOf(config) > 1)
        work.job.shards = await (await import("./shards/split")).splitWork(work, shardsOf(config));
    }
    if (!traitsOf(config).onThisMachine) this.history.deliverStops(request.project, request.target);
    return { config, target, works };
  }

  /** An edited target is a new one. The old one's connections end once they have been idle. */
  private open(root: string, config: TargetConfig): Target {
    const key = JSON.stringify([root, config]);
    const target = this.targets.get(key) ?? openTarget(config, this.frontend);
    this.targets.set(key, target);
    return target;
  }
}
