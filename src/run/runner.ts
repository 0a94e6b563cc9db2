import { expandEnv } from "../project/config";
import { shardsOf, type TargetConfig } from "../project/configSchema";
import type { Project } from "../project/project";
import { FerryError, messageOf } from "../protocol/error";
import type { RunEvent } from "../protocol/events";
import { runStopped } from "../protocol/words";
import { findTarget, openTarget } from "../targets/catalog";
import type { Frontend, Target, Work } from "../targets/target";
import { leaving } from "../targets/tether";
import { linkLimits, patienceOf, traitsOf } from "../targets/traits";
import { executeWithWheels } from "../targets/wheels/supply";
import { findProfile } from "./args";
import { Line } from "./debug/line";
import { describeWithheld, passFileEnv } from "./fileEnv";
import { worksOf } from "./history/asked";
import { noteChanges } from "./history/changes";
import { Entry } from "./history/entry";
import { noticeStop, reopenRoot } from "./history/reopen";
import { noteSentFiles } from "./history/removals";
import { findRun, pruneRuns, readRun, type RecentRun, recentRuns } from "./history/store";
import { planWork } from "./jobs";
import { type Course, throughRoots } from "./roots";
import { stopAtMaxfail } from "./shards/maxfail";
import { Stopwatch } from "./shards/stopwatch";
import type { RunRequest, RunUpdate } from "./updates";

/**
 * Runs and collects tests, and keeps connections to targets between runs. Several runs may overlap.
 * Each run but a debug run is recorded: `recentRuns` lists them, and `attach` takes any of them.
 */
export class Runner {
  private readonly targets = new Map<string, Target>();
  private readonly closing = new AbortController();
  private readonly chores = new Set<Promise<unknown>>();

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
    const entry = request.mode === "run" && !debug ? this.enter(request, works) : undefined;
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
    yield* entry ? this.follow(request.project, entry, course, signal) : throughRoots(course, signal);
  }

  /** Hands the run to its target, and resolves once that needs nothing more from here. Aborting stops it. */
  async detach(request: RunRequest, signal: AbortSignal, onPhase: (text: string) => void): Promise<string> {
    const { config, target, works } = await this.plan(request);
    const entry = this.enter(request, works);
    const { id } = entry.summary;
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
  async *attach(project: Project, id: string | undefined, given: AbortSignal): AsyncGenerator<RunUpdate> {
    const signal = AbortSignal.any([given, this.closing.signal]);
    const run = await findRun(project.root, id);
    yield* noteChanges(this.reopen(project, run, signal), project, run);
  }

  /** Ends an unfinished run and fetches what it had done. Resolves to its record afterwards. */
  async stop(project: Project, id: string | undefined): Promise<RecentRun> {
    const run = await findRun(project.root, id);
    if (run.counts) return run;
    let complaint = "";
    for await (const update of this.reopen(project, run, AbortSignal.abort()))
      if (update.type === "problem") complaint = update.message;
    const after = readRun(project.root, run.id);
    if (after?.counts) return after;
    throw new FerryError("target", `Run ${run.id} could not be stopped. ${complaint}`);
  }

  /** Runs on other machines go on, and can be attached later. All other work is stopped. Their updates just end. */
  async dispose(): Promise<void> {
    this.closing.abort(leaving);
    while (this.chores.size) await Promise.all(this.chores);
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
    if (!traitsOf(config).onThisMachine) this.meanwhile(this.deliverStops(request));
    return { config, target, works };
  }

  private enter(request: RunRequest, works: Work[]): Entry {
    const entry = Entry.create(request, works);
    if (entry.trouble) this.frontend.log(entry.trouble);
    else request.onRecord?.(entry.summary.id);
    // The first root's bundle is the oldest, and every root's has the same files.
    if (works[0])
      works[0].onSelected = (paths) => this.meanwhile(noteSentFiles(request.project.root, entry.summary.id, paths));
    return entry;
  }

  private async deliverStops({ project, target }: RunRequest): Promise<void> {
    for (const run of await recentRuns(project.root))
      if (run.state === "stopping" && run.target === target) await this.stop(project, run.id);
  }

  private reopen(project: Project, run: RecentRun, signal: AbortSignal): AsyncGenerator<RunUpdate> {
    if (run.state === "lost")
      throw new FerryError("target", `Run ${run.id} ended with the Ferry that ran it, and left no results. Run again.`);
    if (run.state === "running" && !run.lasting)
      throw new FerryError(
        "usage",
        `Run ${run.id} is in the hands of another Ferry. Stop it there, or wait for its end.`,
      );
    const entry = Entry.reopen(project.root, run);
    const written = entry.asked.config.targets?.[run.target] ?? { type: "local" };
    const target = (): Target => this.open(project.root, expandEnv(written, `targets.${run.target}`));
    const works = worksOf(entry.asked, project).map((work) => ({ ...work, link: linkLimits(written) }));
    const eventsOf: Course["eventsOf"] = (work, part, broken) =>
      reopenRoot(entry, target, { work, part, broken }, signal);
    return this.follow(project, entry, { request: entry.asked, works, eventsOf }, signal);
  }

  /** Keeps the run's record in step with its updates. */
  private async *follow(
    project: Project,
    entry: Entry,
    course: Course,
    signal: AbortSignal,
  ): AsyncGenerator<RunUpdate> {
    const { id } = entry.summary;
    // A run that is only looked at again has been timed already.
    const stopwatch = entry.summary.counts ? undefined : new Stopwatch(project.root, course.works);
    const end = { stopped: entry.summary.stopped === true, failed: false };
    const eventsOf: Course["eventsOf"] = (...given) => {
      const events = course.eventsOf(...given);
      return events && noticeStop(events, () => (end.stopped = true));
    };
    const onAbort = (): void => {
      if (signal.reason !== leaving) entry.noteStop();
    };
    signal.addEventListener("abort", onAbort);
    try {
      for await (const update of throughRoots({ ...course, eventsOf }, signal)) {
        entry.count(update);
        stopwatch?.see(update);
        if (signal.reason !== leaving) yield update;
      }
      if (entry.unreachable) {
        const next = `The next run there stops it, as does \`ferry stop ${id}\`. Otherwise it ends at its deadline.`;
        yield { type: "problem", message: `${entry.unreachable.message} ${next}`, fatal: true };
      } else if (end.stopped && !signal.aborted) yield { type: "problem", message: runStopped, fatal: true };
    } catch (error) {
      end.failed = true;
      if (!entry.unreachable) throw error;
      throw new FerryError("target", `${messageOf(error)} Get its results with \`ferry attach ${id}\`.`);
    } finally {
      signal.removeEventListener("abort", onAbort);
      // A stop that found the run finished has stopped nothing.
      end.stopped ||= signal.aborted && (entry.open ? signal.reason !== leaving : !entry.hasAllLogs());
      entry.close(end);
      await stopwatch?.save();
      this.meanwhile(pruneRuns(project.root));
    }
  }

  private meanwhile(work: Promise<void>): void {
    const chore = work.catch((error: unknown) => this.frontend.log(messageOf(error)));
    this.chores.add(chore);
    void chore.then(() => this.chores.delete(chore));
  }

  /** An edited target is a new one. The old one's connections end once they have been idle. */
  private open(root: string, config: TargetConfig): Target {
    const key = JSON.stringify([root, config]);
    const target = this.targets.get(key) ?? openTarget(config, this.frontend);
    this.targets.set(key, target);
    return target;
  }
}
