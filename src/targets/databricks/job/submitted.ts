import { setTimeout as sleep } from "node:timers/promises";
import { withoutEscapes } from "../../../protocol/printable";
import type { DatabricksClient } from "../api/client";
import { oneLine } from "../api/error";
import type { JobRun, RunOutput, Submission } from "../api/shapes";
import { type End, endOf, stageOf, taskOf } from "../api/runState";

/** How long Stop waits for the reply to a submission that is on its way. */
const lastChanceMs = 15_000;
const traceLines = 20;

/** Polls are frequent while little time has passed, since the wait may be a second or ten minutes. */
export function pauseAfter(since: number, longest: number): number {
  return Math.min(Math.max((Date.now() - since) / 8, 100), longest);
}

/** What a task's end comes to. */
export interface Ending extends End {
  /** What it printed. */
  logs: string;
  trace: string;
}

/** A one-time job run, as last seen. */
export class SubmittedRun {
  private readonly submittedAt = Date.now();
  /** When Databricks last told of it. */
  seenAt = 0;
  private seen: JobRun;

  private constructor(
    private readonly client: DatabricksClient,
    readonly id: string,
  ) {
    this.seen = { run_id: id };
  }

  /** An abort lets the request end, since only its reply names the run that must then be cancelled. */
  static async submit(client: DatabricksClient, submission: Submission, signal: AbortSignal): Promise<SubmittedRun> {
    signal.throwIfAborted();
    const giveUp = new AbortController();
    const soon = (): void => void setTimeout(() => giveUp.abort(signal.reason), lastChanceMs).unref();
    signal.addEventListener("abort", soon);
    try {
      return new SubmittedRun(client, await client.submitRun(submission, giveUp.signal));
    } finally {
      signal.removeEventListener("abort", soon);
    }
  }

  static known(client: DatabricksClient, id: string): SubmittedRun {
    return new SubmittedRun(client, id);
  }

  get page(): string | undefined {
    const url = this.seen.run_page_url;
    return url && /^https?:\/\/[!-~]+$/.test(url) ? url : undefined;
  }

  /** Such as QUEUED, PENDING or RUNNING. A run is RUNNING while its task still waits for a cluster. */
  stage(key: string): string {
    return stageOf(this.seen) === "QUEUED" ? "QUEUED" : stageOf(taskOf(this.seen, key) ?? this.seen);
  }

  /** Undefined while the task goes on. */
  end(key: string): End | undefined {
    const task = taskOf(this.seen, key);
    const [own, whole] = [task && endOf(task), endOf(this.seen)];
    // A task that the run's timeout ends counts itself as cancelled.
    return whole?.how === "timed out" ? whole : (own ?? whole);
  }

  /** Asks Databricks, unless it did so a moment ago. */
  async refresh(signal: AbortSignal): Promise<void> {
    if (endOf(this.seen) || Date.now() - this.seenAt < 2 * pauseAfter(this.submittedAt, 1500)) return;
    await this.look(signal);
  }

  /** Whether the condition came true, or the run ended, in that time. */
  async waitFor(condition: () => boolean, ms: number, signal: AbortSignal): Promise<boolean> {
    const since = Date.now();
    const met = (): boolean => condition() || endOf(this.seen) !== undefined;
    for (let first = true; !met() && Date.now() - since < ms; first = false) {
      if (!first) await sleep(pauseAfter(since, 2000), undefined, { signal });
      await this.look(signal);
    }
    return met();
  }

  /** Whether the run ended in that time. */
  async cancel(ms: number, signal: AbortSignal): Promise<boolean> {
    if (!endOf(this.seen)) await this.client.cancelRun(this.id, signal);
    return this.waitFor(() => false, ms, signal);
  }

  /** The run's own message only says that a task failed. The reason is in the task's output. */
  async explain(key: string, end: End, signal: AbortSignal): Promise<Ending> {
    const id = taskOf(this.seen, key)?.run_id;
    const unread = (): RunOutput => ({});
    const output = id === undefined ? unread() : await this.client.getRunOutput(id, signal).catch(unread);
    signal.throwIfAborted();
    const trace = withoutEscapes(output.error_trace ?? "").trim();
    return {
      how: end.how,
      message: oneLine(withoutEscapes(output.error || end.message)),
      logs: output.logs ?? "",
      trace: trace.split("\n").slice(-traceLines).join("\n").slice(-4000),
    };
  }

  private async look(signal: AbortSignal): Promise<void> {
    this.seen = await this.client.getRun(this.id, signal);
    this.seenAt = Date.now();
  }
}
