import type { Outcome, TestResult } from "../protocol/events";
import { isFailure } from "../protocol/outcome";
import type { RunUpdate } from "./updates";

const severity: Outcome[] = ["passed", "xpassed", "xfailed", "skipped", "failed", "errored"];

/** Holds a run to its plan: each planned id gets one result, or is left over. */
export class Tally {
  /** A custom collector can give several tests one id. That id gets the worst of their results. */
  private readonly awaited = new Map<string, { times: number; worst?: TestResult }>();
  private readonly shown = new Map<string, Outcome>();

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
    this.shown.set(result.id, entry.worst.outcome);
    return entry.worst;
  }

  /**
   * What to tell of a result, with its output cut by `keep`. A plugin can run a test more often than was planned, as
   * xdist's `--dist each` does, or run one that was never collected. Neither failure may get lost.
   */
  take(result: TestResult, keep: (result: TestResult) => TestResult): RunUpdate | undefined {
    const { id, outcome, failures } = result;
    if (this.awaits(id)) {
      const settled = this.settle(result);
      return settled && { type: "result", result: keep(settled) };
    }
    const replaces = this.shown.get(id);
    if (!isFailure(outcome) || (replaces && isFailure(replaces))) return undefined;
    this.shown.set(id, outcome);
    if (replaces) return { type: "result", result: keep(result), replaces };
    const message = `${id} ${outcome}, though it is not among the collected tests.\n${failures?.[0]?.message ?? ""}`;
    return { type: "problem", message: message.trim(), fatal: true };
  }

  /** Returns whether it was awaited. */
  drop(id: string): boolean {
    return this.awaited.delete(id);
  }

  left(): string[] {
    return [...this.awaited.keys()];
  }
}
