import { expect, test } from "vitest";
import type { Outcome } from "../../src/protocol/events";
import { Tally } from "../../src/run/tally";

test("an id that is planned once more keeps the failure that it already had", () => {
  const tally = new Tally();
  tally.plan("a");
  tally.plan("a");
  expect(tally.settle({ id: "a", outcome: "failed", duration: 0 })).toBeUndefined();
  tally.plan("a");
  expect(tally.settle({ id: "a", outcome: "passed", duration: 0 })).toBeUndefined();
  expect(tally.settle({ id: "a", outcome: "passed", duration: 0 })?.outcome).toBe("failed");
});

test("a failure beyond the plan is never lost, and no pass undoes it", () => {
  const tally = new Tally();
  const take = (id: string, outcome: Outcome) => tally.take({ id, outcome, duration: 0 }, (result) => result);
  tally.plan("a");
  expect(take("a", "passed")).toEqual({ type: "result", result: { id: "a", outcome: "passed", duration: 0 } });
  expect(take("a", "failed")).toMatchObject({ result: { outcome: "failed" }, replaces: "passed" });
  expect([take("a", "passed"), take("a", "failed"), take("b", "passed")]).toEqual([undefined, undefined, undefined]);
  expect(take("b", "failed")).toMatchObject({ type: "problem", fatal: true });
});
