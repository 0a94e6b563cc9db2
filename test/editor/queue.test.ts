import { getEventListeners } from "node:events";
import { expect, test } from "vitest";
import { Queue } from "../../src/editor/queue";

test("a stopped job leaves at once, and the next still waits for the one that runs", async () => {
  const queue = new Queue();
  const order: string[] = [];
  const stop = new AbortController();
  let fail!: (error: Error) => void;
  const running = new Promise((_, reject) => (fail = reject));
  const first = queue.add(() => running).catch(() => undefined);
  const second = queue.add(async () => order.push("second"), stop.signal);
  const third = queue.add(async () => order.push("third"));
  stop.abort();
  await second;
  await new Promise(setImmediate);
  expect(order).toEqual(["second"]);
  fail(new Error("boom"));
  await Promise.all([first, third]);
  expect(order).toEqual(["second", "third"]);
});

test("a job that has had its turn leaves nothing on its signal", async () => {
  const { signal } = new AbortController();
  await new Queue().add(async () => undefined, signal);
  expect(getEventListeners(signal, "abort")).toEqual([]);
});
