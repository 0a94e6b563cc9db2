// What lets work on a target outlive the link to it, and the Ferry that began it.
import { FerryError } from "../protocol/error";
import type { RunEvent } from "../protocol/events";
import type { Job } from "../protocol/job";

/** What a target needs to find its work again. It is stored, so it holds no secret. */
export type Ticket = Record<string, string>;

/** A job that is spread over several hosts has a ticket for each. */
export type Tickets = Record<string, Ticket>;

export interface Tether {
  /** Seconds for which the work goes on while nobody follows it. */
  patience: number;
  /** `execute` returns as soon as the target needs nothing more from this machine. */
  detach?: boolean;
  /** Work that must end before this begins. */
  after?: Tickets;
  /** `execute` begins nothing, and yields the log of this earlier work from its start. */
  resume?: Tickets;
  /** A target calls it before the work can begin there. */
  note(key: string, ticket: Ticket): void;
  /** `release` is called once Ferry has its own copy of the log, so that the target can drop its copy. */
  onKept(release: () => Promise<void>): void;
}

/** In seconds: how long a link may be silent, and how long Ferry tries to get it back. */
export interface LinkLimits {
  timeout: number;
  reconnectFor: number;
}

/** As the reason of an abort, it ends the following and leaves tethered work going. */
export const leaving = new Error("Ferry has left the run.");

/** Aborts at once when Ferry leaves, and `ms` after Stop, which needs the target as much as following does. */
export function lingering(signal: AbortSignal, ms: number): AbortSignal {
  const late = new AbortController();
  const onAbort = (): void => {
    if (signal.reason === leaving) late.abort(leaving);
    else setTimeout(() => late.abort(), ms).unref();
  };
  if (signal.aborted) onAbort();
  else signal.addEventListener("abort", onAbort, { once: true });
  return late.signal;
}

/** The work may still go on there. */
export class Unreachable extends FerryError {
  constructor(message: string) {
    super("target", message);
  }
}

export function ticketKey(job: Job): string {
  return job.shards?.here.join() ?? "";
}

export function neverBegun(): FerryError {
  return new FerryError("target", "These tests had not begun when Ferry left the run. Run them again.", {
    step: "again",
  });
}

/** Whether detaching must wait for collection. Until then, the target may ask for wheels. */
export function awaitsWheels(job: Job): boolean {
  return job.install?.wheels === "local";
}

/** A resumed run has no job to start again with wheels, so a request for them is its end. */
export function withoutWheels(event: RunEvent): RunEvent {
  if (event.type !== "finished" || !event.wanted) return event;
  const next = "Ferry was not there to send packages. Run again; to detach, give the target `wheels: local`.";
  return { ...event, wanted: undefined, message: `${event.message ?? ""}\n${next}`.trim() };
}
