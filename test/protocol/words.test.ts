import { expect, test } from "vitest";
import { size } from "../../src/protocol/words";

test("a size never reads as 1000 of a unit", () => {
  const sizes = [0, 999, 1000, 999_949, 999_950, 3_400_000, 999_999_999, 2e12];
  expect(sizes.map(size)).toEqual(["0 B", "999 B", "1 kB", "999.9 kB", "1 MB", "3.4 MB", "1 GB", "2 TB"]);
});
