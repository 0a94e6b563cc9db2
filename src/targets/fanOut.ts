// Joins the logs of a job whose shards run in several places, as the agent's relay does for those of one place.
import { FerryError, messageOf } from "../protocol/error";
import type { Finished, RunEvent } from "../protocol/events";
import type { Work } from "./target";
import { Unreachable } from "./tether";

export interface Part {
  shards: number[];
  /** Names it in messages. */
  place?: string;
  /** Events that name no shard count as those of its first. */
  events: (signal: AbortSignal) => AsyncIterable<RunEvent>;
}

/** The same work, for some of its shards. */
export function narrow(work: Work, here: number[]): Work {
  const { job } = work;
  return { ...work, job: { ...job, shards: job.shards && { ...job.shards, here } } };
}

/** Values as they come. Each source is one value ahead at most, and all have ended when it returns. */
async function* interleave<T>(sources: AsyncIterator<T>[], halt: () => void): AsyncGenerator<T> {
  let ready: [AsyncIterator<T>, Promise<IteratorResult<T>>][] = [];
  let wake = (): void => undefined;
  const open = new Set(sources);
  const pull = (source: AsyncIterator<T>): void => {
    const next = source.next();
    const arrive = (): void => {
      ready.push([source, next]);
      wake();
    };
    void next.then(arrive, arrive);
  };
  try {
    for (const source of sources) pull(source);
    while (open.size) {
      if (ready.length === 0) await new Promise<void>((resolve) => (wake = resolve));
      const batch = ready;
      ready = [];
      for (const [source, next] of batch) {
        const step = await next;
        if (step.done) open.delete(source);
        else {
          yield step.value;
          pull(source);
        }
      }
    }
  } finally {
    if (open.size) halt();
    await Promise.allSettled([...open].map(async (source) => source.return?.()));
  }
}

/** One part's failure loses its own shards only. If no part got as far as collecting, the first failure is the run's. */
export async function* fanOut(parts: Part[], work: Work, given: AbortSignal): AsyncGenerator<RunEvent> {
  const halt = new AbortController();
  const signal = AbortSignal.any([given, halt.signal]);
  const ends: Finished[] = [];
  const errors: Error[] = [];
  async function* follow({ shards, place, events }: Part): AsyncGenerator<RunEvent> {
    const open = new Set(shards);
    const [first = 0] = shards;
    let end: Finished = { type: "finished", status: "target", message: "It ended without a last word." };
    try {
      for await (const event of events(signal)) {
        if (event.type === "finished") {
          end = event;
          continue;
        }
        const shard = (event.shard ??= first);
        if (event.type === "shardEnded") open.delete(shard);
        else if (event.type === "started") open.add(shard);
        yield event.type === "started" ? { ...event, place } : event;
      }
      ends.push(end);
    } catch (error) {
      errors.push(error instanceof Error ? error : new FerryError("target", messageOf(error)));
      end = {
        type: "finished",
        ...(signal.aborted ? { status: "stopped" } : { status: "target", message: messageOf(error) }),
      };
    }
    for (const shard of open) yield { type: "shardEnded", shard, status: end.status, message: end.message };
  }
  let collected = false;
  for await (const event of interleave(parts.map(follow), () => halt.abort())) {
    collected ||= event.type === "collected";
    yield event;
  }
  // Work that may still go on has to stay on record, to be attached or stopped later.
  const isFatal = !collected || work.tether?.detach;
  const error = errors.find((one) => one instanceof Unreachable) ?? (isFatal ? errors[0] : undefined);
  if (error) throw error;
  const failed = collected ? undefined : ends.find(({ status }) => status === "usage" || status === "target");
  const status = signal.aborted || ends.some((end) => end.status === "stopped") ? "stopped" : "done";
  yield failed ?? { type: "finished", status, undeclared: ends.find((end) => end.undeclared)?.undeclared };
}
