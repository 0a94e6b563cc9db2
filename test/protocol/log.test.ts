import { expect, test } from "vitest";
import { LogReader } from "../../src/protocol/log";

test("events are read wherever the log is cut", () => {
  const log = Buffer.from('0 {"type":"output","text":"é\\n"}\n1 {"type":"began","id":"a"}\n');
  for (let cut = 0; cut <= log.length; cut++) {
    const reader = new LogReader();
    expect([...reader.read(log.subarray(0, cut)), ...reader.read(log.subarray(cut))]).toEqual([
      { type: "output", text: "é\n" },
      { type: "began", id: "a" },
    ]);
    expect(reader.offset).toBe(log.length);
  }
});

test.each([
  ['1 {"type":"began","id":"a"}', "event 0 is missing"],
  ["0 {", "not JSON"],
  ['0 {"type":"result","result":{"id":"a","outcome":"fine","duration":0}}', "result.outcome"],
  ['0 {"type":"nodes","file":"../a.py","nodes":[]}', "must lie inside the project"],
])("%s is refused", (line, message) => {
  expect(() => [...new LogReader().read(Buffer.from(`${line}\n`))]).toThrow(message);
});
