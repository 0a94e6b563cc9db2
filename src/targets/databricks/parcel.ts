// Parcels take files to a driver, and chunks bring a run's log back through an outbox.
import { createHash } from "node:crypto";
import { pipeline, Readable } from "node:stream";
import { crc32, createDeflate, inflateSync } from "node:zlib";
import { damaged, maxFrameSize } from "../../protocol/frames";
import type { Parcel, Place, RecordHead } from "../../protocol/order";

export interface ParcelRecord {
  head: RecordHead;
  body?: Buffer;
}
type Records = AsyncIterable<ParcelRecord> | Iterable<ParcelRecord>;

async function* encode(records: Records): AsyncGenerator<Buffer> {
  for await (const { head, body } of records) {
    const text = Buffer.from(JSON.stringify(head));
    const lengths = Buffer.alloc(8);
    lengths.writeUInt32BE(text.length);
    lengths.writeUInt32BE(body?.length ?? 0, 4);
    yield Buffer.concat([lengths, text, ...(body ? [body] : [])]);
  }
}

/** Packs the records and hands them to `deliver` in parts of at most `partSize` bytes, holding one at a time. */
export async function sendParcel(
  records: Records,
  partSize: number,
  deliver: (part: Buffer) => Promise<Place>,
): Promise<Parcel> {
  const parcel: Parcel = [];
  const send = async (part: Buffer): Promise<void> => {
    parcel.push({ ...(await deliver(part)), sha256: createHash("sha256").update(part).digest("hex") });
  };
  // An error of the source ends the loop below, through the stream that it reads.
  const source = Readable.from(encode(records), { objectMode: false });
  const packed = pipeline(source, createDeflate({ level: 3, chunkSize: 1 << 18 }), () => undefined);
  let held: Buffer[] = [];
  let size = 0;
  for await (const bytes of packed as AsyncIterable<Buffer>) {
    held.push(bytes);
    size += bytes.length;
    for (; size > partSize; size -= partSize) {
      const all = Buffer.concat(held);
      await send(all.subarray(0, partSize));
      held = [all.subarray(partSize)];
    }
  }
  await send(Buffer.concat(held));
  return parcel;
}

export function inflateLog(packed: Buffer): Buffer {
  try {
    return packed.length ? inflateSync(packed, { maxOutputLength: maxFrameSize }) : packed;
  } catch {
    throw damaged("a part of the log is unreadable or too large");
  }
}

/** Chunks count from 0. */
export function chunkName(number: number): string {
  return `${String(number).padStart(6, "0")}.chunk`;
}

/** A chunk is deflated bytes of the log, their CRC-32, and `FERRYEND` or `FERRY...`. Undefined until it is whole. */
export function readChunk(file: Buffer): { bytes: Buffer; last: boolean } | undefined {
  const trailer = file.subarray(-8).toString("latin1");
  if (file.length < 12 || !["FERRYEND", "FERRY..."].includes(trailer)) return undefined;
  const packed = file.subarray(0, -12);
  if (crc32(packed) !== file.readUInt32BE(packed.length)) return undefined;
  return { bytes: inflateLog(packed), last: trailer === "FERRYEND" };
}
