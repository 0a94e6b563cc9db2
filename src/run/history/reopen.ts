// Reads a recorded run again: each root from this machine's copy of its log, or else from the target.
import { FerryError } from "../../protocol/error";
import type { RunEvent } from "../../protocol/events";
import { runStopped } from "../../protocol/words";
import type { Target, Work } from "../../targets/target";
import { leaving, neverBegun } from "../../targets/tether";
import { stopAtMaxfail } from "../shards/maxfail";
import type { Entry } from "./entry";

function refusal(error: FerryError): AsyncIterable<RunEvent> {
  return { [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(error) }) };
}

/** `target` is opened only if it is needed. */
export function reopenRoot(
  entry: Entry,
  target: () => Target,
  { work, part, broken }: { work: Work; part: number; broken: boolean },
  signal: AbortSignal,
): AsyncIterable<RunEvent> | undefined {
  const { summary } = entry;
  const kept = entry.replay(part);
  if (kept) return kept;
  const resume = entry.ticketsOf(part);
  if (resume && !summary.counts) {
    if (entry.unreachable || signal.reason === leaving) return undefined;
    const tether = entry.tether(part, { patience: 0, resume });
    // A stop that never reached the target is delivered now.
    const own = summary.stopped && !signal.aborted ? AbortSignal.abort() : signal;
    const start = (stop: AbortSignal): AsyncIterable<RunEvent> => target().execute({ ...work, tether }, stop);
    return entry.record(part, work.job.shards ? stopAtMaxfail(start, own) : start(own), own);
  }
  if (broken || summary.stopped || signal.aborted) return undefined;
  if (!summary.counts) return entry.record(part, refusal(neverBegun()), signal);
  return refusal(
    new FerryError("target", "The run's log was too large to keep, or the disk was full. Run again.", {
      step: "runTests",
    }),
  );
}

/** Tells `heard` of a stop, which this Ferry may not have asked for, and gives its unfinished tests that reason. */
export async function* noticeStop(events: AsyncIterable<RunEvent>, heard: () => void): AsyncGenerator<RunEvent> {
  for await (const event of events) {
    if (event.type === "finished" && event.status === "stopped") {
      heard();
      yield { ...event, message: event.message ?? runStopped };
    } else yield event;
  }
}
