import type { TestNode } from "../../protocol/events";
import { functionsOfCases } from "../../protocol/nodes";
import type { Work } from "../../targets/target";
import type { RunUpdate } from "../updates";
import { type Entry, saveDurations, type Timing } from "./durations";

/** With these, a collection lists only some of a file's tests. */
const narrowing = /^-[a-z]*[km]|^--(deselect|lf|last-failed|sw|stepwise)/;

/** Notes how long the tests of one run take, sharded or not, for the plans of later runs. */
export class Stopwatch {
  private readonly files = new Map<string, TestNode[]>();
  private readonly times = new Map<string, number>();

  constructor(
    private readonly root: string,
    private readonly works: Work[],
  ) {}

  see(update: RunUpdate): void {
    if (update.type === "collected") for (const [file, nodes] of update.collection.files) this.files.set(file, nodes);
    if (update.type !== "result") return;
    const { id, outcome, duration } = update.result;
    this.times.set(id, outcome === "skipped" ? 0 : Math.ceil(duration * 1000));
  }

  async save(): Promise<void> {
    const job = this.works[0]?.job;
    if (!job || this.times.size === 0) return;
    // A run that was attached has forgotten its options, and with them what is secret and what was deselected.
    const whole = job.options !== undefined && !job.args.some((arg) => narrowing.test(arg));
    const secrets = job.options?.secrets ?? [];
    const entries = [...this.files].flatMap(([file, nodes]): Entry[] => {
      const functions = functionsOfCases(nodes);
      const tests = nodes
        .filter(({ kind, id }) => kind === "test" && !secrets.some((secret) => id.includes(secret)))
        .map(({ id }): Timing => [id, functions.get(id) ?? null, this.times.get(id) ?? null]);
      return tests.some(([, , ms]) => ms !== null) ? [{ file, whole, tests }] : [];
    });
    await saveDurations(this.root, entries);
  }
}
