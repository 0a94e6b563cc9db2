import { expect, test } from "vitest";
import { outputKeeper } from "../../src/run/keptOutput";

test("past the run's limit only the end of a test's output is kept, but a failure still has all of its own", () => {
  const keep = outputKeeper();
  const loud = { id: "t", outcome: "passed", duration: 0, output: "end".padStart(1_000_000, "x") } as const;
  for (let count = 0; count < 20; count++) expect(keep(loud)).toBe(loud);
  expect(keep(loud).output).toMatch(/^\[Cut off: Ferry's limit is 20,000,000 .*\]\nx{297}end$/);
  expect(keep({ ...loud, output: "short" }).output).toBe("short");
  expect(keep({ ...loud, outcome: "failed" }).output).toHaveLength(1_000_000);
});
