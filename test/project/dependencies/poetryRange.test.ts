import { expect, test } from "vitest";
import { oneSpecifier, parseRange, pythonMarker } from "../../../src/project/dependencies/poetryRange";

test.each([
  ["^1.2.3", ">=1.2.3,<2.0.0"],
  ["^0.2.3", ">=0.2.3,<0.3.0"],
  ["^0.0.3", ">=0.0.3,<0.0.4"],
  ["^0.0", ">=0.0,<0.1"],
  ["^0", ">=0,<1"],
  ["^2.0b1", ">=2.0b1,<3.0"],
  ["~1.2.3", ">=1.2.3,<1.3.0"],
  ["~1", ">=1,<2"],
  ["~=1.2", ">=1.2,<2.0"],
  ["1.2.*", ">=1.2,<1.3"],
  ["1.2", "==1.2"],
  ["*", ""],
  [">= 1.2 < 2, != 1.5.*", ">=1.2,<2,!=1.5.*"],
  ["^2 || ^1.2", ">=1.2,<3"],
  ["^1 || ^3.1", ">=1,<4.0,!=2.*,!=3.0.*"],
  ["~1.2 || ^3", undefined],
])("%s is %s", (range, specifier) => {
  expect(oneSpecifier(parseRange(range) ?? [["broken"]])).toBe(specifier);
});

test("a Python range becomes a marker", () => {
  expect(pythonMarker(parseRange("~2.7 || >=3.8.1") ?? [])).toBe(
    'python_version >= "2.7" and python_version < "2.8" or python_full_version >= "3.8.1"',
  );
});
