import { expect, test } from "vitest";
import { junitXml } from "../../../src/run/reports/junit";

test("text between a colour and a bell stays in the report", () => {
  const result = { id: "a.py::test", outcome: "passed", duration: 0, output: "\x1b[31mdisk\x07 full" } as const;
  const results = [{ file: "a.py", names: ["test"], result }];
  const xml = junitXml({ results, notRun: [], errors: [], problems: [], target: "local", startedAt: new Date(0) });
  expect(xml).toContain("<system-out>disk#x07 full</system-out>");
});
