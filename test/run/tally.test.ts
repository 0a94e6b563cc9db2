import { expect, test } from "vitest";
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
