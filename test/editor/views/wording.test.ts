import { expect, test } from "vitest";
import { describeFixture } from "../../../src/editor/views/wording";
import type { Fixture } from "../../../src/protocol/events";

test.each([
  ["A `Cart` with ``two`` items.", "A Cart with two items."],
  ["Wraps :py:class:`~io.TextIO`.", "Wraps io.TextIO."],
  ["One ` alone stays.", "One ` alone stays."],
])("a docstring's marks for code are left out: %s", (doc, shown) => {
  const fixture: Fixture = { name: "cart", scope: "function", autouse: false, doc, needs: [] };
  expect(describeFixture(fixture).brief).toBe(`function · ${shown}`);
});
