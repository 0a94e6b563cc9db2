import { existsSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { ferry } from "../support/cli";
import type { RunJson } from "../support/json";
import { makeProject } from "../support/project";
import { pythons } from "../support/python";

test("a project in a folder that looks like a pattern or a command runs with coverage", async () => {
  const folder = "-a [old] ] $(touch marker) 'b'";
  const root = path.join(makeProject({ [`${folder}/test_a.py`]: "def test_a():\n    pass\n" }), folder);
  const { json } = await ferry<RunJson>(root, ["run", "--coverage", "--json", "--python", pythons.newest]);
  expect(json.results).toMatchObject([{ id: "test_a.py::test_a", outcome: "passed" }]);
  expect(json.coverage["test_a.py"]?.executed).toEqual([1, 2]);
  expect(existsSync(path.join(root, "marker"))).toBe(false);
});
