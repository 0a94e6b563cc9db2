import type { TargetConfig } from "../project/configSchema";
import { FerryError } from "../protocol/error";
import type { FileCoverage } from "../protocol/events";
import { findTarget, openTarget } from "../targets/catalog";
import type { Frontend, Target } from "../targets/target";
import { executeWithWheels } from "../targets/wheels/supply";
import { Line } from "./debug/line";
import { interpret } from "./interpret";
import { planWork } from "./jobs";
import { Undeclared } from "./options";
import type { RunRequest, RunUpdate } from "./updates";

/** Runs and collects tests, and keeps connections to targets between runs. Several runs may overlap. */
export class Runner {
  private readonly targets = new Map<string, Target>();

  constructor(private readonly frontend: Frontend) {}

  /**
   * Every planned test ends in a `result` or a `notRun`, also when the run then throws its `FerryError`.
   * Aborting stops the work on the target and ends the updates without an error.
   */
  async *run(request: RunRequest, signal: AbortSignal): AsyncGenerator<RunUpdate> {
    const config = findTarget(request.project, request.target);
    const target = this.open(request.project.root, config);
    if (request.debug && !target.canDebug) {
      const message = `${request.target} is a ${config.type} target, which cannot debug. Debug on local, sandbox or over SSH.`;
      throw new FerryError("usage", message, { choose: "target" });
    }
    const debug = request.debug && new Line(request.project.root, request.debug);
    const coverage = new Map<string, FileCoverage>();
    const works = await planWork(request, config);
    const warm = request.warm === true && request.project.config.warm !== false;
    for (const { job } of works) job.warm = warm;
    const undeclared = new Undeclared();
    let failure: FerryError | undefined;
    for (const work of works) {
      if (signal.aborted) return;
      if (debug) work.debug = debug;
      try {
        yield* interpret(
          undeclared.watch(executeWithWheels(target, work, this.frontend, signal)),
          work,
          coverage,
          signal,
        );
      } catch (error) {
        if (!(error instanceof FerryError) || works.length === 1) throw error;
        // One root's broken config or interpreter does not keep the others from running.
        const named = new FerryError(
          error.kind,
          `In ${work.root.dir || "the top folder"}: ${error.message}`,
          error.remedy,
        );
        if (failure) yield { type: "problem", message: named.message, fatal: true };
        failure ??= named;
        if (error.kind === "target" && config.type !== "local" && config.type !== "sandbox") break;
      } finally {
        debug?.close();
      }
    }
    if (coverage.size) yield { type: "coverage", files: [...coverage.values()] };
    failure ??= undeclared.error(works, request);
    if (failure) throw failure;
  }

  async dispose(): Promise<void> {
    const targets = [...this.targets.values()];
    this.targets.clear();
    await Promise.all(targets.map((target) => target.dispose()));
  }

  /** An edited target is a new one. The old one's connections end once they have been idle. */
  private open(root: string, config: TargetConfig): Target {
    const key = JSON.stringify([root, config]);
    const target = this.targets.get(key) ?? openTarget(config, this.frontend);
    this.targets.set(key, target);
    return target;
  }
}
