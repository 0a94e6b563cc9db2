import { afterEach, expect, test, vi } from "vitest";
import { Batch } from "../../../src/editor/run/batch";

afterEach(() => vi.useRealTimers());

test("a steady trickle is handed over in order, ten times a second", () => {
  vi.useFakeTimers();
  const batches: number[][] = [];
  const batch = new Batch<number>((values) => batches.push(values));
  const values = Array.from({ length: 500 }, (_, index) => index);
  for (const value of values) {
    batch.add(value);
    vi.advanceTimersByTime(2);
  }
  expect(batches).toHaveLength(10);
  expect(batches.flat()).toEqual(values);
});

test("a burst is cut into short batches, and a flush leaves nothing behind", () => {
  vi.useFakeTimers();
  const sizes: number[] = [];
  const batch = new Batch<number>((values) => sizes.push(values.length));
  for (let value = 0; value < 450; value++) batch.add(value);
  batch.flush();
  expect(sizes).toEqual([200, 200, 50]);
  expect(vi.getTimerCount()).toBe(0);
});

test("a slow reader gets fewer, larger batches", async () => {
  vi.useFakeTimers();
  const sizes: number[] = [];
  const ready = () => new Promise<void>((resolve) => setTimeout(resolve, 900));
  const batch = new Batch<number>((values) => sizes.push(values.length), ready);
  for (let value = 0; value < 300; value++) {
    batch.add(value);
    await vi.advanceTimersByTimeAsync(10);
  }
  expect(sizes).toEqual([100, 100, 100]);
});
