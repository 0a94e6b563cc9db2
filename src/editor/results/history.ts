import type { Outcome } from "../../protocol/events";

/** How one test last ended on one target. */
export interface Verdict {
  outcome: Outcome | "not run";
  target: string;
  /** Seconds. */
  duration: number;
  /** Why it failed, was skipped or did not run, in a line. */
  reason?: string;
  /** Such as "2 warnings" or "1 rerun". */
  notes: string[];
  /** When its run began, in milliseconds since the epoch. */
  startedAt: number;
}

/** The last verdicts of one folder's tests. */
export class History {
  private readonly verdicts = new Map<string, Verdict[]>();
  /** When something that concerns every test last changed. */
  changedAt = 0;
  /** The messages of the latest run that the editor draws on their tests' own lines, where the notes go too. */
  readonly badges = new Map<string, string>();
  private readonly outdatedAt = new Map<string, number>();

  get isEmpty(): boolean {
    return this.verdicts.size === 0;
  }

  /** Outdates one test's verdicts from runs that began before `time`. */
  outdate(id: string, time: number): void {
    this.outdatedAt.set(id, Math.max(time, this.outdatedAt.get(id) ?? 0));
  }

  isCurrent(id: string, { startedAt }: Pick<Verdict, "startedAt">): boolean {
    return startedAt >= Math.max(this.changedAt, this.outdatedAt.get(id) ?? 0);
  }

  record(id: string, verdict: Verdict): void {
    const others = this.of(id).filter(({ target }) => target !== verdict.target);
    // Among targets that ran together a failure leads, whichever ended last.
    const leads =
      others[0]?.startedAt === verdict.startedAt && isFailure(others[0].outcome) && !isFailure(verdict.outcome);
    this.verdicts.set(id, others.toSpliced(leads ? 1 : 0, 0, verdict));
  }

  /** One for each target that it ran on, newest first. */
  of(id: string): readonly Verdict[] {
    return this.verdicts.get(id) ?? [];
  }

  /** The tests that last failed, or that a run never reached. */
  failed(): string[] {
    const ids = [];
    for (const [id, [last]] of this.verdicts) if (last && isFailure(last.outcome)) ids.push(id);
    return ids;
  }
}

function isFailure(outcome: Verdict["outcome"]): boolean {
  return outcome === "failed" || outcome === "errored" || outcome === "not run";
}
