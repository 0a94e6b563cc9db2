import { type RunEvent, runEvent } from "./events";
import { damaged } from "./frames";

export const maxEventSize = 32 * 1024 * 1024;

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw damaged("an event is not JSON");
  }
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
      const event = runEvent.safeParse(parseJson(line.slice(number.length)));
      const [issue] = event.error?.issues ?? [];
      if (!event.success) throw damaged(`in event ${number}at ${issue?.path.join(".") ?? ""}: ${issue?.message ?? ""}`);
      yield event.data;
    }
    if (this.partialSize > maxEventSize) throw damaged(`an event is over the limit of ${maxEventSize >> 20} MB`);
  }
}
