import { expect, onTestFinished, test, vi } from "vitest";
import { staticArgs } from "../../src/project/config";

test("static discovery fills in the variables that are set, and puts up with the others", () => {
  vi.stubEnv("FERRY_SUITE", "unit");
  onTestFinished(() => void vi.unstubAllEnvs());
  const args = ["tests/${env:FERRY_SUITE}", "--token=${env:FERRY_UNSET}"];
  expect(staticArgs({ pytest: { args } })).toEqual(["tests/unit", "--token=${env:FERRY_UNSET}"]);
});
