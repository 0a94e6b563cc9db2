import type { Progress, RunEvent } from "../../protocol/events";
import { functionsOfCases } from "../../protocol/nodes";
import { isFailure } from "../../protocol/outcome";

/** Follows a run's events, so that the rest of its tests can be ordered again when the target forgets the run. */
export class Witness {
  collected = false;
  private readonly functions = new Map<string, string>();
  private readonly running = new Set<string>();
  private planned: string[] = [];
  private readonly broken = new Map<string, string>();
  private readonly done: string[] = [];
  private failures = 0;

  see(event: RunEvent): void {
    if (event.type === "nodes") {
      for (const [id, of] of functionsOfCases(event.nodes)) this.functions.set(id, of);
    } else if (event.type === "collectionError") this.broken.set(event.error.file, event.error.message);
    else if (event.type === "planned") this.planned = this.planned.concat(event.ids);
    else if (event.type === "collected") this.collected = true;
    else if (event.type === "began") this.running.add(event.id);
    else if (event.type === "result") {
      this.running.delete(event.result.id);
      this.done.push(event.result.id);
      if (isFailure(event.result.outcome)) this.failures++;
    }
  }

  get results(): number {
    return this.done.length;
  }

  /** Several tests can share an id, and a plugin can give one test several results. */
  get left(): number {
    const awaited = new Map<string, number>();
    for (const id of this.planned) awaited.set(id, (awaited.get(id) ?? 0) + 1);
    for (const id of this.done) awaited.set(id, (awaited.get(id) ?? 0) - 1);
    return [...awaited.values()].reduce((sum, times) => sum + Math.max(times, 0), 0);
  }

  /** A result for each test that began and has none. */
  blame(message: string): RunEvent[] {
    return [...this.running].map((id) => ({
      type: "result",
      result: { id, outcome: "errored", duration: 0, failures: [{ phase: "crash", message, details: "", frames: [] }] },
    }));
  }

  progress(): Progress {
    const plan = this.planned.map((id): [string, string | null] => [id, this.functions.get(id) ?? null]);
    const { done, failures } = this;
    return { plan, done, failures, broken: Object.fromEntries(this.broken), seen: null, fenced: false };
  }
}
