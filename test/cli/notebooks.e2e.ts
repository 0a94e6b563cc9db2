import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { beforeAll, expect, test } from "vitest";
import { tempFolder } from "../support/cleanup";
import { ferry } from "../support/cli";
import { jupyterNotebook, sourceNotebook } from "../support/notebookFiles";
import { makeProject } from "../support/project";
import { pythons } from "../support/python";

const functions = jupyterNotebook(
  ["# It's\nabout signs", "import pytest", "def sign(n):\n    if n < 0:\n        return -1\n    return 1"],
  "saved output",
);
const python = ["--python", pythons.newest];
let root: string;

beforeAll(() => {
  root = makeProject({
    "functions.ipynb": functions,
    "cases.py": sourceNotebook("@pytest.fixture\ndef two(): return 2\ndef test_lent(two): pass"),
    "Test_sign.ipynb": jupyterNotebook(
      ["%pip install nutter", "%run ./functions\n%run ./cases", "def test_sign(two):\n    assert sign(two) == 2"],
      "saved output",
    ),
  });
});

test.concurrent("parsing and collection give the same cells and lines", async () => {
  const tests = async (...args: string[]): Promise<unknown> =>
    (await ferry<{ tests: unknown }>(root, ["discover", "--json", ...python, ...args])).json.tests;
  const parsed = await tests("--static");
  expect(parsed).toMatchObject([
    { id: "Test_sign.ipynb::test_lent", file: "cases.py", line: 4, fixtures: { two: "cases.py" } },
    { id: "Test_sign.ipynb::test_sign", file: "Test_sign.ipynb", cell: 3, line: 1 },
  ]);
  expect(await tests()).toEqual(parsed);
});

test.concurrent("a run of the bundle names cells in its JSON and its reports", async () => {
  const out = tempFolder();
  const reports = ["html", "lcov", "xml"].flatMap((kind) => [`--coverage-${kind}`, path.join(out, kind)]);
  const { json } = await ferry(root, ["run", "--target", "sandbox", "--json", ...python, ...reports]);
  const location = { file: "Test_sign.ipynb", cell: 3, line: 2 };
  expect(json).toMatchObject({
    results: [{ outcome: "passed" }, { outcome: "failed", location, failures: [{ location, frames: [location] }] }],
    coverage: {
      "functions.ipynb": {
        missing: [6],
        cells: [
          { cell: 2, executed: [1], missing: [] },
          { cell: 3, executed: [1, 2, 4], missing: [3] },
        ],
      },
    },
  });

  const read = (...parts: string[]): string => readFileSync(path.join(out, ...parts), "utf8");
  const saved =
    functions
      .toString()
      .split("\n")
      .findIndex((row) => row.includes("return -1")) + 1;
  expect(read("lcov")).toContain(`DA:${saved},0`);
  expect(read("lcov")).toContain(`BRDA:${saved - 1},0,jump to line ${saved},0`);
  expect(read("xml")).toContain(`<line number="${saved}" hits="0"`);
  const page = read("html", readdirSync(path.join(out, "html")).find((name) => name.startsWith("functions")) ?? "");
  expect(page).toMatch(/Cell 3.*did not jump to line 3.*class="missed"><th><a href="#L6">3</s);
});

test.concurrent("the summary lists missing lines by cell", async () => {
  expect((await ferry(root, ["run", "--coverage", ...python])).stdout).toMatch(/functions\.ipynb +\d+% +cell 3: 3\n/);
});
