import { expect, test } from "vitest";
import { Witness } from "../../../src/targets/databricks/witness";

test.each([
  [["a", "b"], ["a"], 1],
  [["a", "b"], ["a", "a"], 1],
  [["a", "b"], ["a", "unplanned"], 1],
  [["a", "b"], ["a", "b", "b"], 0],
  [["a", "a"], ["a"], 1],
])("of the plan %j, the results %j leave %i to run", (ids, results, left) => {
  const witness = new Witness();
  witness.see({ type: "planned", ids });
  for (const id of results) witness.see({ type: "result", result: { id, outcome: "passed", duration: 0 } });
  expect(witness.left).toBe(left);
});
