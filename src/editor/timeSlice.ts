import { setTimeout as sleep } from "node:timers/promises";

const workMs = 10;
/** The editor sends test changes in one batch every 200 ms. Resting keeps that batch quick to serialise, too. */
const restMs = 15;

/** Lets long loops share the extension host: `if (slice.spent) await slice.rest()`. */
export class TimeSlice {
  private ends = performance.now() + workMs;

  get spent(): boolean {
    return performance.now() > this.ends;
  }

  async rest(): Promise<void> {
    await sleep(restMs);
    this.ends = performance.now() + workMs;
  }

  async each<T>(values: Iterable<T>, visit: (value: T) => void): Promise<void> {
    for (const value of values) {
      visit(value);
      if (this.spent) await this.rest();
    }
  }
}
