import { deflateSync } from "node:zlib";
import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { decodeFrames, encodeFrame } from "../../src/protocol/frames";
import { LogReader } from "../../src/protocol/log";
import { tempFolder } from "../support/cleanup";
import { pythonFunction, runs } from "../support/properties";

/** A message's text, and its payload in hex. */
type Sent = [text: string, payload: string];

interface End {
  write(frames: Sent[]): Promise<Buffer[]>;
  read(chunks: Buffer[]): Promise<{ frames: Sent[]; damaged: boolean }>;
}

const ferry: End = {
  write: (frames) =>
    Promise.resolve(
      frames.map(([text, hex], number) => {
        const [payload, deflated] = [Buffer.from(hex, "hex"), hex.length > 8192];
        return Buffer.concat(
          encodeFrame(number, { text, ...(deflated && { deflated }) }, deflated ? deflateSync(payload) : payload),
        );
      }),
    ),
  async read(chunks) {
    const frames: Sent[] = [];
    try {
      for await (const { message, payload } of decodeFrames(chunks, () => undefined)) {
        frames.push([(message as { text: string }).text, payload.toString("hex")]);
      }
      return { frames, damaged: false };
    } catch (error) {
      expect(String(error)).toContain("damaged");
      return { frames, damaged: true };
    }
  },
};

let ask: (...args: unknown[]) => Promise<unknown>;
beforeAll(() => {
  ask = pythonFunction(`
    import io
    from ferry_agent.host.frames import Corrupt, Frames
    from ferry_agent.host.runlog import RunLog

    class Pipe(io.RawIOBase):
        def __init__(self, chunks=()): self.chunks = [bytes.fromhex(chunk) for chunk in chunks if chunk]
        def readable(self): return True
        def write(self, data): self.chunks.append(data)
        def readinto(self, room):
            data = self.chunks.pop(0) if self.chunks else b""
            size = min(len(data), len(room))
            room[:size] = data[:size]
            if data[size:]: self.chunks.insert(0, data[size:])
            return size

    def write(sent):
        pipe = Pipe()
        frames = Frames(None, pipe)
        for text, payload in sent: frames.write({"text": text}, bytes.fromhex(payload))
        return [chunk.hex() for chunk in pipe.chunks]

    def read(chunks):
        frames, got = Frames(io.BufferedReader(Pipe(chunks)), None), []
        try:
            while frame := frames.read(): got.append([frame[0]["text"], frame[1].hex()])
        except Corrupt:
            return {"frames": got, "damaged": True}
        return {"frames": got, "damaged": False}

    def log(folder, texts, torn):
        """The first writer dies within its last event, and the second writes that one again."""
        first = RunLog(folder)
        for text in texts: first.emit({"type": "output", "text": text})
        first.close()
        with open(first.path, "r+b") as file: file.truncate(file.seek(0, 2) - torn)
        second = RunLog(folder, resume=True)
        second.emit({"type": "output", "text": texts[-1]})
        second.close()
        with open(first.path, "rb") as file: return file.read().hex()

    def answer(name, *args): return globals()[name](*args)
  `);
});

const agent: End = {
  write: async (frames) => ((await ask("write", frames)) as string[]).map((hex) => Buffer.from(hex, "hex")),
  read: (chunks) =>
    ask(
      "read",
      chunks.map((chunk) => chunk.toString("hex")),
    ) as ReturnType<End["read"]>,
};

const text = fc.string({
  unit: fc.oneof(fc.string({ unit: "binary", minLength: 1, maxLength: 1 }), fc.constantFrom("\n", "\0", "\ud800")),
});
const bytes = fc.uint8Array({ maxLength: 60 }).map((array) => Buffer.from(array));
// With the very number that is due, it would pass for a frame whose magic is lost. The agent's payloads are ASCII.
const aFrame = Buffer.concat(encodeFrame(99, { text: "inner" }, Buffer.alloc(0)));
const payload = fc.oneof(
  bytes,
  bytes.map((some) => Buffer.alloc(5000, some.length ? some : 0)),
  fc.constant(aFrame),
);
const frames = fc.array(
  fc.tuple(
    text,
    payload.map((some) => some.toString("hex")),
  ),
  { minLength: 1, maxLength: 6 },
);
const cuts = fc.oneof(fc.array(fc.nat(), { maxLength: 30 }), fc.constant([...Array(400).keys()]));

function chunked(stream: Buffer, at: number[]): Buffer[] {
  const ends = [...at.map((cut) => cut % (stream.length + 1)).sort((a, b) => a - b), stream.length];
  return ends.map((end, index) => stream.subarray(index ? ends[index - 1] : 0, end));
}

const damage = fc.record({
  how: fc.constantFrom("alter", "insert", "drop", "lose a frame", "repeat a frame", "swap frames"),
  at: fc.nat(),
  noise: fc.uint8Array({ min: 1, minLength: 1, maxLength: 40 }),
});

function damaged(
  parts: Buffer[],
  { how, at, noise }: typeof damage extends fc.Arbitrary<infer Value> ? Value : never,
): Buffer {
  const stream = Buffer.concat(parts);
  const [index, offset] = [at % parts.length, at % stream.length];
  const [before, rest] = [stream.subarray(0, offset), stream.subarray(offset)];
  if (how === "alter") return Buffer.concat([before, rest.map((byte, place) => byte ^ (noise.at(place) ?? 0))]);
  if (how === "insert") return Buffer.concat([before, noise, rest]);
  if (how === "drop") return Buffer.concat([before, rest.subarray(noise.length)]);
  const [one, next] = [parts.slice(index, index + 1), parts.slice(index + 1, index + 2)];
  const middle =
    how === "lose a frame" ? next : how === "repeat a frame" ? [...one, ...one, ...next] : [...next, ...one];
  return Buffer.concat([...parts.slice(0, index), ...middle, ...parts.slice(index + 2)]);
}

describe.each([
  ["Ferry to the agent", ferry, agent],
  ["the agent to Ferry", agent, ferry],
])("frames from %s", (_, sender, receiver) => {
  test("arrive as they were sent, in any chunks", () =>
    fc.assert(
      fc.asyncProperty(frames, cuts, async (sent, at) => {
        const stream = Buffer.concat(await sender.write(sent));
        expect(await receiver.read(chunked(stream, at))).toEqual({ frames: sent, damaged: false });
      }),
      runs(100),
    ));

  test("that break off give the whole ones, and no part of the next", () =>
    fc.assert(
      fc.asyncProperty(frames, fc.nat(), async (sent, at) => {
        const parts = await sender.write(sent);
        const end = at % Buffer.concat(parts).length;
        const whole = sent.filter((_, index) => Buffer.concat(parts.slice(0, index + 1)).length <= end);
        expect(await receiver.read([Buffer.concat(parts).subarray(0, end)])).toEqual({ frames: whole, damaged: false });
      }),
      runs(100),
    ));

  test("are never wrong, lost or repeated without the receiver saying so", () =>
    fc.assert(
      fc.asyncProperty(frames, damage, cuts, async (some, harm, at) => {
        // Signs of life follow on a real link. They are what shows that the last frame was lost.
        const sent = [...some, ...Array.from({ length: 3 }, (): Sent => ["beat", ""])];
        const parts = await sender.write(sent);
        const stream = Buffer.concat([damaged(parts.slice(0, some.length), harm), ...parts.slice(some.length)]);
        const got = await receiver.read(chunked(stream, at));
        expect(got.frames).toEqual(got.damaged ? sent.slice(0, got.frames.length) : sent);
      }),
      runs(400),
    ));
});

test("a log gives each event once, in any pieces, also after its writer died within one", () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(text, { minLength: 1 }),
      fc.integer({ min: 1, max: 30 }),
      cuts,
      async (texts, torn, at) => {
        const log = Buffer.from((await ask("log", tempFolder(), texts, torn)) as string, "hex");
        const reader = new LogReader();
        const events = chunked(log, at).flatMap((piece) => [...reader.read(piece)]);
        expect([events, reader.offset]).toEqual([texts.map((one) => ({ type: "output", text: one })), log.length]);
      },
    ),
    runs(60),
  ));
