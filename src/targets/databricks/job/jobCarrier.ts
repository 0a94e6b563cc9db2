// Takes one piece of work's orders to a job's task, and starts a new job run when the last task is gone.
import { setTimeout as sleep } from "node:timers/promises";
import type { DatabricksConfig } from "../../../project/configSchema";
import { FerryError, messageOf } from "../../../protocol/error";
import type { RunEvent } from "../../../protocol/events";
import type { Call, Place } from "../../../protocol/order";
import { leaving, type Ticket } from "../../tether";
import type { DatabricksClient } from "../api/client";
import type { NamedManifest } from "../knownManifest";
import { readAnswer } from "../liveCall";
import type { Carrier, Draft, Label } from "../orders";
import { computeName, submissionFor, timeoutOf } from "./compute";
import type { Crew } from "./crew";
import { Outbox } from "../storage/outbox";
import type { Scratch } from "../storage/scratch";
import { partSize } from "../storage/store";
import { type Ending, pauseAfter, SubmittedRun } from "./submitted";
import { Task } from "./task";

export interface JobParts {
  client: DatabricksClient;
  config: DatabricksConfig;
  scratch: Scratch;
  assets: string;
  /** The project's, for the run's title. */
  name: string;
  /** For a shard, whose first task shares a job run with those of the others. */
  member?: { shard: number; crew: Crew } | undefined;
  /** Hears how to find the log again, after each order. */
  note?: (ticket: Ticket) => void;
}

interface Live {
  task: Task;
  run: SubmittedRun;
  outbox: Outbox;
  /** `waiting`: its log asked for another order. `leaving`: its log is complete, and it ends by itself. */
  state: "working" | "waiting" | "leaving";
  /** What the user has been shown. */
  told: { page?: string; phase?: string };
}

/** How long a chunk may take to show after its task has ended. */
const lateMs = { succeeded: 60_000, failed: 6000, "timed out": 2000, cancelled: 2000, unstarted: 0 };
const teardownMs = 5000;
const leavingMs = 30_000;
const cancelMs = 120_000;
/** How long ending a run goes on without a word from the workspace. */
const silenceMs = 20_000;
const scriptTries = 3;

/** Keeps the last line of a log that comes in pieces. */
function lastLine(before: Buffer, bytes: Buffer): Buffer {
  const both = Buffer.concat([before, bytes]);
  return both.subarray(both.lastIndexOf("\n", -2) + 1);
}

/** The script's upload can show late too. Nothing has run then. */
function lackedScript({ outbox }: Live, { message }: Ending): boolean {
  return !outbox.begun && /cannot read the python file/i.test(message);
}

export class JobCarrier implements Carrier {
  readonly partSize = partSize;
  readonly place: string;
  held: NamedManifest | undefined;
  private live: Live | undefined;
  private tasks = 0;
  private readonly outboxes: string[] = [];

  constructor(private readonly parts: JobParts) {
    this.place = computeName(parts.config);
  }

  deliver(part: Buffer, label: Label, signal: AbortSignal): Promise<Place> {
    return this.parts.scratch.deliver(part, label, signal);
  }

  async *carryOut(draft: Draft, signal: AbortSignal): AsyncGenerator<Buffer | RunEvent, string | undefined> {
    const deadline = timeoutOf(this.parts.config);
    const call = (outbox: string): Call => ({ call: "run", order: { ...draft, outbox, takeover: false, deadline } });
    for (let tries = 1; ; tries++) {
      const live = yield* this.start(call, signal);
      this.outboxes.push(live.outbox.folder);
      const { scratch, note } = this.parts;
      note?.({ scratch: scratch.name, job: live.run.id, task: live.task.key, outboxes: this.outboxes.join("\n") });
      const ending = yield* this.follow(live, signal);
      if (live.state !== "waiting") this.held = undefined;
      if (!ending) return undefined;
      if (lackedScript(live, ending) && tries < scriptTries) continue;
      if (ending.how !== "failed" || !live.outbox.begun) throw this.failure(live, ending);
      return `The job run failed (${ending.message.replace(/\.$/, "")})`;
    }
  }

  /** Takes over the job run at once, so that `close` ends it. `stop` asks its tests to end, and `signal` ends the reading. */
  rejoin(
    { job = "", task = "" }: Ticket,
    folder: string,
    stop: AbortSignal,
    signal: AbortSignal,
  ): ReturnType<Carrier["carryOut"]> {
    const { client, scratch, assets } = this.parts;
    const outbox = new Outbox(scratch.stores.bulk, folder);
    const run = SubmittedRun.known(client, job);
    this.live = { task: new Task(task, scratch, { assets, dir: "" }), run, outbox, state: "working", told: {} };
    return this.readOn(this.live, stop, signal);
  }

  /** The log of an order that has ended. */
  async *reread(folder: string, signal: AbortSignal): ReturnType<Carrier["carryOut"]> {
    const outbox = new Outbox(this.parts.scratch.stores.bulk, folder);
    for (let bytes; (bytes = await outbox.take(signal));) yield bytes;
    return undefined;
  }

  /** Has a task carry out a call that writes no log. `answers`: what the task writes shows in the API. */
  async ask(call: Call, signal: AbortSignal): Promise<{ printed: string; page?: string; answers: boolean }> {
    const live = await this.submit(() => call, signal);
    const { run, task, outbox } = live;
    await run.waitFor(() => run.end(task.key) !== undefined, Infinity, signal);
    const ending = await run.explain(task.key, run.end(task.key) ?? { how: "failed", message: "" }, signal);
    if (ending.how !== "succeeded") throw this.failure(live, ending);
    const since = Date.now();
    let answers;
    while (!(answers = await outbox.isTaken(signal)) && Date.now() - since < lateMs.succeeded)
      await sleep(pauseAfter(since, 1000), undefined, { signal });
    return { printed: ending.logs, page: run.page, answers };
  }

  /** Lets the tests' fixtures be torn down, before any shard's `close` cancels the job run of them all. */
  async windDown(): Promise<void> {
    const { live } = this;
    if (live?.state === "working" && live.outbox.begun && !live.run.end(live.task.key)) await tearDown(live.outbox);
  }

  /** Sees to it that no job run goes on. Resolves to a sentence if one may. It never rejects. */
  async close(): Promise<string | undefined> {
    const { live } = this;
    this.live = undefined;
    if (!live) return undefined;
    const { run, task, outbox } = live;
    const since = Date.now();
    const silence = new AbortController();
    const watch = setInterval(() => {
      if (Date.now() - Math.max(since, run.seenAt) > silenceMs) silence.abort();
    }, 1000);
    const { signal } = silence;
    const isLeaving = (): boolean => run.stage(task.key) === "TERMINATING" || run.end(task.key) !== undefined;
    const advice = `Cancel it on its page${run.page ? `, ${run.page}` : ""}.`;
    try {
      // A thread that a test left behind can keep the task from ending.
      if (live.state === "leaving" && (await run.waitFor(isLeaving, leavingMs, signal))) return undefined;
      if (live.state === "working" && outbox.begun && !isLeaving()) await tearDown(outbox);
      return (await run.cancel(cancelMs, signal)) ? undefined : `Job run ${run.id} has not ended yet. ${advice}`;
    } catch (error) {
      return `Job run ${run.id} may still go on. ${signal.aborted ? "The workspace does not answer." : messageOf(error)} ${advice}`;
    } finally {
      clearInterval(watch);
    }
  }

  private async *readOn(live: Live, stop: AbortSignal, signal: AbortSignal): ReturnType<Carrier["carryOut"]> {
    const askToStop = (): void => {
      // Cancelling follows in any case.
      if (stop.reason !== leaving) live.outbox.stop(signal).catch(() => undefined);
    };
    if (stop.aborted) askToStop();
    else stop.addEventListener("abort", askToStop);
    try {
      await live.run.refresh(signal);
      const ending = yield* this.follow(live, signal);
      if (stop.aborted) live.state = "working";
      return ending && this.failure(live, ending).message;
    } finally {
      stop.removeEventListener("abort", askToStop);
    }
  }

  private async *start(call: (outbox: string) => Call, signal: AbortSignal): AsyncGenerator<RunEvent, Live> {
    const { live } = this;
    if (live?.state === "waiting") {
      live.outbox = await live.task.send(call, signal);
      live.state = "working";
      return live;
    }
    // A job run that other shards still work in must not be cancelled.
    if (this.parts.member && this.tasks === 1) this.live = undefined;
    const complaint = await this.close();
    if (complaint) yield { type: "problem", message: complaint, fatal: false };
    yield { type: "phase", text: "submitting the job run" };
    const started = await this.submit(call, signal);
    await started.run.refresh(signal);
    return started;
  }

  private async submit(call: (outbox: string) => Call, signal: AbortSignal): Promise<Live> {
    const { client, config, scratch, assets, name, member } = this.parts;
    const stem = member ? `shard-${member.shard + 1}` : "tests";
    const task = new Task(`${stem}-${++this.tasks}`, scratch, { assets, dir: config.dir ?? "" });
    const script = await task.script(signal);
    const outbox = await task.send(call, signal);
    const submission = submissionFor(config, client.host, name, { [task.key]: script });
    const run = await (member && this.tasks === 1
      ? member.crew.join(member.shard, task.key, script)
      : SubmittedRun.submit(client, submission, signal));
    const live: Live = { task, run, outbox, state: "working", told: {} };
    this.live = live;
    await scratch.noteJob(run.id, signal);
    return live;
  }

  /** Returns how the task ended, if it did so before its log was complete. */
  private async *follow(live: Live, signal: AbortSignal): AsyncGenerator<Buffer | RunEvent, Ending | undefined> {
    const { run, task, outbox } = live;
    let line: Buffer = Buffer.alloc(0);
    let ending: Ending | undefined;
    for (let newsAt = Date.now(); !outbox.over;) {
      yield* this.news(live);
      const bytes = await outbox.take(signal);
      if (bytes) {
        line = lastLine(line, bytes);
        yield bytes;
        newsAt = Date.now();
        continue;
      }
      if (ending && Date.now() - newsAt >= lateMs[ending.how]) return ending;
      await sleep(pauseAfter(newsAt, 1000), undefined, { signal });
      await run.refresh(signal);
      const end = run.end(task.key);
      if (ending || !end) continue;
      ending = await run.explain(task.key, end, signal);
      newsAt = Date.now();
      // The agent's own failure leaves no log. It prints the reason, which this throws.
      readAnswer("run", ending.logs);
      if (lackedScript(live, ending)) return ending;
    }
    const isGone = /"why": ?"interpreter"/.test(line.toString());
    live.state = !isGone && /"(wanted|again)": ?\{/.test(line.toString()) ? "waiting" : "leaving";
    if (!isGone) return undefined;
    // To the supervisor, a cancelled or timed out task looks like a crash. The rest must not start again then.
    await run.waitFor(() => run.end(task.key) !== undefined, cancelMs, signal);
    const end = run.end(task.key);
    return end?.how === "cancelled" || end?.how === "timed out" ? run.explain(task.key, end, signal) : undefined;
  }

  /** The run's page, once, and each step on the way to its task's start. */
  private *news(live: Live): Generator<RunEvent> {
    const { run, task, outbox, told } = live;
    const { page } = run;
    const stage = run.stage(task.key);
    const starting = stage === "PENDING" ? `starting ${this.place}` : "queued";
    const phase = ["QUEUED", "PENDING", "BLOCKED", "WAITING"].includes(stage) && !outbox.begun ? starting : undefined;
    live.told = { page, phase };
    if (page && page !== told.page) yield { type: "link", url: page };
    if (phase && phase !== told.phase) yield { type: "phase", text: phase };
  }

  private failure({ run }: Live, { how, message, trace }: Ending): FerryError {
    const said = message ? `: ${message.replace(/\.$/, "")}.` : ".";
    const page = `See ${run.page ?? `job run ${run.id} in the workspace`}`;
    const words = {
      succeeded: `The job run ended, but its results did not all reach ${this.parts.scratch.stores.bulk.root}. ${page}`,
      failed: `The job run failed on ${this.place} before any result came back${said}${trace ? `\n${trace}\n` : " "}${page}`,
      unstarted: `Databricks could not start the job run on ${this.place}${said} ${page}`,
      cancelled: `The job run was cancelled on Databricks. ${page}`,
      "timed out": `The job run was ended after its ${timeoutOf(this.parts.config)} s. Raise the target's "timeout" in ferry.yaml.`,
    };
    return new FerryError("target", words[how], { targetKey: how === "timed out" ? "timeout" : "" }, { step: "again" });
  }
}

/** Gives fixtures a moment to be torn down, which cancelling would not. */
async function tearDown(outbox: Outbox): Promise<void> {
  const signal = AbortSignal.timeout(teardownMs);
  try {
    await outbox.stop(signal);
    while (!outbox.over) if (!(await outbox.take(signal))) await sleep(200, undefined, { signal });
  } catch {
    // Cancelling ends the tests all the same.
  }
}
