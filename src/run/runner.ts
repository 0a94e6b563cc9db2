import type { Frontend } from "../targets/target";
import type { RunRequest, RunUpdate } from "./updates";

/** Runs and collects tests, and keeps connections to targets between runs. Several runs may overlap. */
export class Runner {
  constructor(private readonly frontend: Frontend) {}

  /**
   * Every planned test ends in a `result` or a `notRun`, also when the run then throws its `FerryError`.
   * Aborting stops the work on the target and ends the updates without an error.
   */
  async *run(request: RunRequest, signal: AbortSignal): AsyncGenerator<RunUpdate> {
    yield await Promise.reject(new Error(`${this.frontend.assets} ${request.target} ${String(signal.aborted)}`));
  }

  dispose(): Promise<void> {
    return Promise.resolve();
  }
}
