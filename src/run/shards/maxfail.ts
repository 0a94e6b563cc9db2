import type { RunEvent } from "../../protocol/events";
import { isFailure } from "../../protocol/outcome";

/** Holds all shards together to `-x` and `--maxfail`, which each pytest applies to its own tests alone. */
export async function* stopAtMaxfail(
  execute: (signal: AbortSignal) => AsyncIterable<RunEvent>,
  signal: AbortSignal,
): AsyncGenerator<RunEvent> {
  const enough = new AbortController();
  let [maxfail, failures] = [0, 0];
  let last: number | undefined;
  const message = (): string => `pytest stopped after ${failures} failed (-x or --maxfail).`;
  try {
    for await (const event of execute(AbortSignal.any([signal, enough.signal]))) {
      if (event.type === "collected") maxfail ||= event.view?.maxfail ?? 0;
      else if (event.type === "result" && isFailure(event.result.outcome)) {
        if (++failures === maxfail) last = event.shard;
      } else if (last !== undefined && event.shard === last && ["began", "shardEnded"].includes(event.type)) {
        // Only now, so that a shard which stops by itself gets to print its failures.
        enough.abort();
      }
      const isEnd = event.type === "shardEnded" || event.type === "finished";
      yield isEnd && event.status === "stopped" && enough.signal.aborted && !signal.aborted
        ? { ...event, status: "done", message: message() }
        : event;
    }
  } catch (error) {
    if (!enough.signal.aborted || signal.aborted) throw error;
    yield { type: "finished", status: "done", message: message() };
  }
}
