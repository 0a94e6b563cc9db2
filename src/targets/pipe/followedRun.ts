import { Pace } from "../../bundle/pace";
import { FerryError } from "../../protocol/error";
import type { RunEvent } from "../../protocol/events";
import { LogReader } from "../../protocol/log";
import type { Reply } from "../../protocol/requests";
import type { Work } from "../target";
import { awaitsWheels, leaving, Unreachable } from "../tether";
import { type Connection, ConnectionLost, graceMs } from "./connection";
import type { Outage } from "./outage";

/** How long Stop keeps trying to reach the target. */
export const stoppingMs = 45_000;

/** `left`: the run goes on without Ferry. */
export type Ending = Extract<Reply, { type: "end" | "error" | "unknown" }> | { type: "left" };

/** Reads one run's log to its end. A tethered run is followed over as many connections as that takes. */
export class FollowedRun {
  /** Whether the target is known to have begun it. */
  taken = false;
  private readonly log = new LogReader();
  private readonly giveUp = new AbortController();
  private readonly timers: NodeJS.Timeout[] = [];
  private phase = "running";

  /** `connection` is the one in use, which the caller keeps or closes afterwards. */
  constructor(
    readonly run: string,
    public connection: Connection,
    private readonly work: Work,
    private readonly outage: Outage,
  ) {}

  attach(stop: boolean): void {
    const { connection, run, work } = this;
    connection.begin(work.link?.timeout);
    connection.tethered = true;
    void connection.send({ type: "attach", run, offset: this.log.offset, stop, replaces: !work.tether?.resume });
  }

  async *read(signal: AbortSignal): AsyncGenerator<RunEvent, Ending> {
    const onAbort = (): void => this.abort(signal.reason);
    if (signal.aborted) onAbort();
    else signal.addEventListener("abort", onAbort);
    let ending: Ending | undefined;
    try {
      for (;;) {
        try {
          return (ending = yield* this.receive());
        } catch (error) {
          if (!this.work.tether || !(error instanceof ConnectionLost)) throw error;
          if (!(yield* this.recover(error, signal))) return (ending = { type: "left" });
        }
      }
    } finally {
      signal.removeEventListener("abort", onAbort);
      for (const timer of this.timers) clearTimeout(timer);
      // Nobody will read the rest of a run whose log made no sense, or whose reader broke off.
      if (!ending && this.connection.alive) {
        void this.connection.send({ type: "stop" });
        this.connection.tethered = false;
      }
    }
  }

  private async *receive(): AsyncGenerator<RunEvent, Ending> {
    const { connection, work } = this;
    const pace = new Pace();
    const isDetaching = work.tether?.detach === true;
    for (;;) {
      const reply = await connection.receive();
      if (reply.type === "end" || reply.type === "error" || reply.type === "unknown") {
        connection.tethered = false;
        return reply;
      }
      this.taken = true;
      if (isDetaching && !awaitsWheels(work.job)) return { type: "left" };
      if (reply.type !== "log") continue;
      this.outage.end();
      for (const event of this.log.read(reply.payload)) {
        if (event.type === "phase") this.phase = event.text;
        else if (event.type === "collected") this.phase = "running";
        yield event;
        if (isDetaching && event.type === "collected") return { type: "left" };
        // A full pipe would otherwise be read for megabytes in one turn of the event loop.
        if (pace.due) await pace.rest();
      }
    }
  }

  /** Returns false if Ferry is leaving. */
  private async *recover(lost: ConnectionLost, signal: AbortSignal): AsyncGenerator<RunEvent, boolean> {
    if (this.connection.beats > 0) this.outage.end();
    await this.connection.close();
    try {
      this.giveUp.signal.throwIfAborted();
      yield { type: "phase", text: "reconnecting" };
      this.connection = await this.outage.reconnect(lost, this.giveUp.signal);
    } catch (error) {
      if (signal.reason === leaving) return false;
      if (!(error instanceof FerryError) && !this.giveUp.signal.aborted) throw error;
      if (signal.aborted) throw new Unreachable("The target is out of reach, so the run may still go on there.");
      throw new Unreachable(`${error instanceof FerryError ? error.message : ""} The run may still go on there.`);
    }
    this.attach(signal.aborted && signal.reason !== leaving);
    yield { type: "phase", text: this.phase };
    return true;
  }

  private abort(reason: unknown): void {
    const { connection } = this;
    const giveUp = (): void => {
      this.giveUp.abort();
      this.connection.sever();
    };
    if (reason === leaving && this.work.tether) {
      giveUp();
      return;
    }
    void connection.send({ type: "stop" });
    // The link may have died without a word. A tethered run is then stopped over a new one.
    const first = setTimeout(() => connection.sever(), graceMs);
    this.timers.push(first, setTimeout(giveUp, stoppingMs));
  }
}
