import { expect, test } from "vitest";
import { currentValues } from "../../../src/editor/options/current";
import { describeOption } from "../../../src/editor/views/wording";

test("a stored value is masked once ferry.yaml names its option a secret", () => {
  const stored = [{ name: "--pin", action: "store", value: "4711", secret: false }];
  const shown = (isSecret: boolean) => currentValues([], stored, {}, "local", () => isSecret);
  expect(shown(false)).toMatchObject([{ value: "4711", secret: false }]);
  expect(shown(true)).toMatchObject([{ value: "4711", secret: true }]);
  expect(JSON.stringify(shown(true).map(describeOption))).not.toContain("4711");
});
