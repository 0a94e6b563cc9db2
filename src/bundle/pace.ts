import { setImmediate } from "node:timers/promises";

const sliceMs = 10;

/** Cuts a long run of synchronous file calls, which are far faster than a promise each, into short slices. */
export class Pace {
  private since = performance.now();

  get due(): boolean {
    return performance.now() - this.since > sliceMs;
  }

  async rest(): Promise<void> {
    await setImmediate();
    this.since = performance.now();
  }
}
