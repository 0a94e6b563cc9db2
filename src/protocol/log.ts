import { type RunEvent, runEvent } from "./events";
import { damaged } from "./frames";

const maxEventSize = 32 * 1024 * 1024;

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw damaged("an event is not JSON");
  }
}

function shardOf(event: unknown): number | undefined {
  if (typeof event !== "object" || event === null || !("shard" in event)) return undefined;
  if (typeof event.shard === "number" && Number.isInteger(event.shard) && event.shard >= 0) return event.shard;
  throw damaged("an event names no proper shard");
}

/** Reads a run's log, in pieces cut anywhere: one event a line, as its number, a space and JSON. */
export class LogReader {
  /** How many bytes it has taken; a transport carries on from here. */
  offset = 0;
  private next = 0;
  private partial: Buffer[] = [];
  private partialSize = 0;

  *read(bytes: Buffer): Generator<RunEvent> {
    this.offset += bytes.length;
    const end = bytes.lastIndexOf("\n") + 1;
    const lines = end
      ? Buffer.concat([...this.partial, bytes.subarray(0, end - 1)])
          .toString()
          .split("\n")
      : [];
    this.partial = [...(end ? [] : this.partial), bytes.subarray(end)];
    this.partialSize = (end ? 0 : this.partialSize) + bytes.length - end;
    for (const line of lines) {
      const number = `${this.next++} `;
      if (!line.startsWith(number)) throw damaged(`event ${number}is missing`);
      const sent = parseJson(line.slice(number.length));
      const event = runEvent.safeParse(sent);
      const [issue] = event.error?.issues ?? [];
      if (!event.success) throw damaged(`in event ${number}at ${issue?.path.join(".") ?? ""}: ${issue?.message ?? ""}`);
      const shard = shardOf(sent);
      yield shard === undefined ? event.data : Object.assign(event.data, { shard });
    }
    if (this.partialSize > maxEventSize) throw damaged(`an event is over the limit of ${maxEventSize >> 20} MB`);
  }
}
