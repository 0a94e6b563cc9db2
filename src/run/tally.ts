import type { Outcome, TestResult } from "../protocol/events";

const severity: Outcome[] = ["passed", "xpassed", "xfailed", "skipped", "failed", "errored"];

/** Holds a run to its plan: each planned id gets one result, or is left over. */
export class Tally {
  /** A custom collector can give several tests one id. That id gets the worst of their results. */
  private readonly awaited = new Map<string, { times: number; worst?: TestResult }>();

  plan(id: string): void {
    const known = this.awaited.get(id);
    if (known) known.times++;
    else this.awaited.set(id, { times: 1 });
  }

  awaits(id: string): boolean {
    return this.awaited.has(id);
  }

  /** The result to show, once its id has all of them. */
  settle(result: TestResult): TestResult | undefined {
    const entry = this.awaited.get(result.id);
    if (!entry) return undefined;
    if (!entry.worst || severity.indexOf(result.outcome) > severity.indexOf(entry.worst.outcome)) entry.worst = result;
    if (--entry.times > 0) return undefined;
    this.awaited.delete(result.id);
    return entry.worst;
  }

  /** Returns whether it was awaited. */
  drop(id: string): boolean {
    return this.awaited.delete(id);
  }

  left(): string[] {
    return [...this.awaited.keys()];
  }
}
