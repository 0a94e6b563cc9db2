import { expect, test } from "vitest";
import { nodesAt } from "../../../src/editor/tree/cursor";
import { node } from "./samples";

const nodes = [node("Box", { kind: "class" }), node("opens", { line: 4 }), node("inherited", { line: 20 })];

test.each([
  [1, ["Box"]],
  [3, ["opens"]],
  [6, ["opens"]],
  [12, []],
  [22, ["inherited"]],
])("line %i chooses %j", (line, expected) => {
  expect(nodesAt(nodes, { Box: [1, 9], opens: [3, 6] }, line).map(({ id }) => id)).toEqual(expected);
});
