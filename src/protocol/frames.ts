// Frames on the pipe to the agent. Each is a head, a JSON message and a binary payload. The head holds, big-endian:
// a magic number, the frame's number, the two lengths, the CRC-32 of message and payload, and the CRC-32 of the head.
import { crc32, inflateSync } from "node:zlib";
import { FerryError } from "./error";

export interface Frame {
  message: unknown;
  payload: Buffer;
}

const magic = Buffer.from([0xfe, 0x46, 0x52, 0x59]);
const headSize = 24;
export const maxFrameSize = 64 * 1024 * 1024;

function checksum(text: Buffer, payload: Buffer): number {
  return payload.length ? crc32(payload, crc32(text)) : crc32(text);
}

/** A message that says `deflated` has a zlib stream as its payload. */
export function encodeFrame(number: number, message: object, payload: Buffer): Buffer[] {
  const text = Buffer.from(JSON.stringify(message));
  const head = Buffer.alloc(headSize);
  magic.copy(head);
  [number, text.length, payload.length, checksum(text, payload)].forEach((value, index) =>
    head.writeUInt32BE(value, 4 + 4 * index),
  );
  head.writeUInt32BE(crc32(head.subarray(0, 20)), 20);
  return [Buffer.concat([head, text]), payload];
}

export function damaged(what: string): FerryError {
  return new FerryError("target", `What the target sent was damaged (${what}). Run again.`, { step: "again" });
}

function parse(text: Buffer, payload: Buffer): Frame {
  try {
    const message: unknown = JSON.parse(text.toString());
    const deflated = typeof message === "object" && message !== null && "deflated" in message;
    return { message, payload: deflated ? inflateSync(payload, { maxOutputLength: maxFrameSize }) : payload };
  } catch {
    throw damaged("a frame is unreadable or too large");
  }
}

/** Bytes between frames, such as a login banner, go to `stray`. A lost or altered frame is an error. */
export async function* decodeFrames(
  chunks: AsyncIterable<Buffer> | Iterable<Buffer>,
  stray: (bytes: Buffer) => void,
): AsyncGenerator<Frame, void> {
  let held: Buffer[] = [];
  let size = 0;
  let needed = 1;
  let expected = 0;
  for await (const chunk of chunks) {
    held.push(chunk);
    size += chunk.length;
    if (size < needed) continue;
    let bytes = Buffer.concat(held);
    for (;;) {
      let start = bytes.indexOf(magic);
      if (start < 0) start = bytes.indexOf(magic.readUInt8(0), Math.max(bytes.length - 3, 0));
      if (start < 0) start = bytes.length;
      if (start > 0) stray(bytes.subarray(0, start));
      bytes = bytes.subarray(start);
      needed = bytes.length + 1;
      if (bytes.length < headSize) break;
      if (bytes.readUInt32BE(20) !== crc32(bytes.subarray(0, 20))) throw damaged("a frame's head is wrong");
      const textEnd = headSize + bytes.readUInt32BE(8);
      needed = textEnd + bytes.readUInt32BE(12);
      if (needed > maxFrameSize) throw damaged(`a frame is over the limit of ${maxFrameSize >> 20} MB`);
      if (bytes.length < needed) break;
      const [text, payload] = [bytes.subarray(headSize, textEnd), bytes.subarray(textEnd, needed)];
      if (bytes.readUInt32BE(4) !== expected++) throw damaged("a frame is missing");
      if (bytes.readUInt32BE(16) !== checksum(text, payload)) throw damaged("a checksum is wrong");
      bytes = bytes.subarray(needed);
      yield parse(text, payload);
    }
    held = [bytes];
    size = bytes.length;
  }
}
