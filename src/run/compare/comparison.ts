// One selection on several targets: how each test ended on each, and where they differ.
import { isWithin } from "../../project/paths";
import { messageOf } from "../../protocol/error";
import type { Location, Outcome } from "../../protocol/events";
import { runStopped } from "../../protocol/words";
import { reachOf } from "../reach";
import { RunRecord } from "../record";
import type { RunUpdate } from "../updates";

/** How a test ended on one target. `missing`: pytest looked there, and did not select it. */
export interface Standing {
  outcome: Outcome | "notRun" | "missing";
  message: string;
}

export interface Difference {
  id: string;
  location: Location;
  /** By target, in the order that they were given in. */
  standings: Map<string, Standing>;
}

/** One target's part. */
export class Side {
  readonly record = new RunRecord();
  /** What broke its run off. */
  failure: Error | undefined;
  private readonly skippedFiles = new Map<string, string>();
  /** The folders of the pytest roots that it got to collect. */
  private readonly roots = new Set<string>();

  constructor(readonly target: string) {}

  add(update: RunUpdate): void {
    this.record.add(update);
    if (update.type !== "collected") return;
    this.roots.add(update.collection.root.dir);
    for (const [file, reason] of update.collection.skipped) this.skippedFiles.set(file, reason);
  }

  fail(error: unknown): void {
    this.failure ??= error instanceof Error ? error : new Error(messageOf(error));
  }

  /** Of each test that it planned. */
  standings(): Map<string, Standing> {
    const standings = new Map<string, Standing>();
    for (const { id, reason } of this.record.notRun) standings.set(id, { outcome: "notRun", message: reason });
    for (const { id, outcome, failures, reason } of this.record.results)
      standings.set(id, { outcome, message: failures?.[0]?.message ?? reason ?? "" });
    return standings;
  }

  /** Why a test of this file, which another target has, is not among its own. */
  absence(file: string, rootCount: number): Standing {
    const error = this.record.errors.find((error) => isWithin(file, reachOf(error)));
    if (error) return { outcome: "notRun", message: `${error.file || "The project"} could not be collected.` };
    for (const [skipped, message] of this.skippedFiles)
      if (isWithin(file, reachOf({ file: skipped }))) return { outcome: "skipped", message };
    const fault = this.failure?.message ?? this.record.problems.find(({ fatal }) => fatal)?.message;
    if (fault !== undefined) return { outcome: "notRun", message: fault };
    if (this.roots.size < rootCount) return { outcome: "notRun", message: runStopped };
    return { outcome: "missing", message: "pytest did not collect it, or deselected it." };
  }

  get rootCount(): number {
    return this.roots.size;
  }
}

export interface Comparison {
  sides: Side[];
  /** How many tests any target planned. */
  tests: number;
  /** Those with two different outcomes come before those that only lack one. */
  differences: Difference[];
}

export function compare(sides: Side[]): Comparison {
  const known = sides.map((side) => ({ side, own: side.standings() }));
  const rootCount = Math.max(...sides.map((side) => side.rootCount));
  const seen = new Set<string>();
  const [conflicts, gaps]: [Difference[], Difference[]] = [[], []];
  for (const { side: first, own: planned } of known) {
    for (const id of planned.keys()) {
      if (seen.has(id)) continue;
      seen.add(id);
      const { file, location = { file, line: 1 } } = first.record.listing(id);
      const standings = new Map(
        known.map(({ side, own }) => [side.target, own.get(id) ?? side.absence(file, rootCount)]),
      );
      const outcomes = new Set([...standings.values()].map(({ outcome }) => outcome));
      if (outcomes.size === 1) continue;
      outcomes.delete("notRun");
      (outcomes.size > 1 ? conflicts : gaps).push({ id, location, standings });
    }
  }
  return { sides, tests: seen.size, differences: [...conflicts, ...gaps] };
}
