// Reads the log of a job run that an earlier Ferry submitted. It has no job to give, so it starts nothing.
import type { RunEvent } from "../../../protocol/events";
import { lingering, type Ticket, withoutWheels } from "../../tether";
import { follow } from "../orders";
import { Witness } from "../witness";
import type { JobCarrier } from "./jobCarrier";

/** After Stop, the results so far are still fetched for this long. */
export const lastReadMs = 8000;

export async function* rejoin(carrier: JobCarrier, ticket: Ticket, signal: AbortSignal): AsyncGenerator<RunEvent> {
  const witness = new Witness();
  const reading = lingering(signal, lastReadMs);
  const outboxes = ticket.outboxes?.split("\n") ?? [];
  const nothing = (): Promise<void> => Promise.resolve();
  const last = outboxes.pop() ?? "";
  const current = carrier.rejoin(ticket, last, signal, reading);
  for (const earlier of outboxes) yield* follow(carrier.reread(earlier, reading), witness, nothing);
  const end = yield* follow(current, witness, nothing);
  if (typeof end !== "object") yield { type: "finished", status: signal.aborted ? "stopped" : "target", message: end };
  else if (end.again) {
    const message = `${end.message ?? ""} Ferry was not there to start the rest in a new job run. Run them again.`;
    yield { type: "finished", status: "target", message: message.trim() };
  } else yield withoutWheels(end);
}
