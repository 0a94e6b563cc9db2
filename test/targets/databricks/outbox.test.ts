import { crc32, deflateSync } from "node:zlib";
import { expect, test } from "vitest";
import { Outbox } from "../../../src/targets/databricks/storage/outbox";
import type { Store } from "../../../src/targets/databricks/storage/store";
import { chunkName } from "../../../src/targets/databricks/parcel";

function chunk(text: string, trailer = "FERRY..."): Buffer {
  const packed = deflateSync(text);
  const sum = Buffer.alloc(4);
  sum.writeUInt32BE(crc32(packed));
  return Buffer.concat([packed, sum, Buffer.from(trailer)]);
}

test("chunks are read in order, though they show up in part and out of order", async () => {
  const files = new Map<string, Buffer>();
  const put = (number: number, bytes: Buffer) => files.set(`/box/${chunkName(number)}`, bytes);
  const outbox = new Outbox({ read: (file: string) => Promise.resolve(files.get(file)) } as unknown as Store, "/box");
  const drain = async () => {
    let text = "";
    for (let bytes; (bytes = await outbox.take(new AbortController().signal));) text += bytes.toString();
    return text;
  };
  for (const number of [0, 1, 2, 3, 5]) put(number, chunk(String(number)));
  put(6, chunk("6", "FERRYEND"));
  expect(await drain()).toBe("0123");
  put(4, chunk("4").subarray(0, -1));
  expect([await drain(), outbox.over]).toEqual(["", false]);
  put(4, chunk("4"));
  expect([await drain(), outbox.over]).toEqual(["456", true]);
});
