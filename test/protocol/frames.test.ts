import { expect, test } from "vitest";
import { decodeFrames, encodeFrame } from "../../src/protocol/frames";

const frame = (number: number, payload = "") => Buffer.concat(encodeFrame(number, { number }, Buffer.from(payload)));

async function decode(chunks: Buffer[]) {
  const frames: [unknown, string][] = [];
  const stray: Buffer[] = [];
  for await (const { message, payload } of decodeFrames(chunks, (bytes) => stray.push(bytes))) {
    frames.push([message, payload.toString()]);
  }
  return { frames, stray: Buffer.concat(stray).toString("latin1") };
}

test("frames are found among chatter, wherever the stream is cut", async () => {
  const bytes = Buffer.concat([Buffer.from("hi \xfeF", "latin1"), frame(0, "é"), Buffer.from("!"), frame(1)]);
  for (let cut = 0; cut < bytes.length; cut++) {
    expect(await decode([bytes.subarray(0, cut), bytes.subarray(cut)])).toEqual({
      frames: [
        [{ number: 0 }, "é"],
        [{ number: 1 }, ""],
      ],
      stray: "hi \xfeF!",
    });
  }
});

test("no altered byte goes unnoticed", async () => {
  for (let at = 0; at < frame(0, "data").length; at++) {
    const altered = frame(0, "data");
    altered.writeUInt8(altered.readUInt8(at) ^ 1, at);
    await expect(decode([altered, frame(1)])).rejects.toThrow("damaged");
  }
});
