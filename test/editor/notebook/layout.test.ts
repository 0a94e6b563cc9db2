import { expect, test } from "vitest";
import { Layout } from "../../../src/editor/notebook/layout";

test("a flat line lies in its cell, also after empty cells and CRLF", () => {
  const layout = new Layout(["a\r\nb\r\n", "", "c"]);
  const places = [1, 3, 4, 5, 6].map((line) => layout.spot(line)).map((spot) => spot && [spot.cell, spot.line]);
  expect(places).toEqual([[1, 1], [1, 3], [2, 1], [3, 1], undefined]);
});

test("a cell's key follows it when it moves, tells its copies apart, and ends with an edit", () => {
  const before = new Layout(["same", "other\r\n", "same", "edited"]);
  const after = new Layout(["new", "other\n", "same", "same", "edited!"]);
  expect(before.keys.map((key) => after.keys.indexOf(key))).toEqual([2, 1, 3, -1]);
});
