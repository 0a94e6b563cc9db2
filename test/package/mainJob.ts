// What every installed copy of Ferry must be able to do, far from the checkout.
import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import path from "node:path";
import { promisify } from "node:util";
import { expect } from "vitest";
import { tempFolder } from "../support/cleanup";
import { jupyterNotebook, sourceNotebook } from "../support/notebookFiles";
import { makeProject } from "../support/project";
import { pythons } from "../support/python";

/** Gives stdout, and rejects unless the status is 0. */
export async function execute([program = "", ...args]: string[], cwd: string, env = {}): Promise<string> {
  return (await promisify(execFile)(program, args, { cwd, env: { ...process.env, ...env } })).stdout;
}

/** The `ferry` that npm put in a prefix. On Windows that is a batch file, so its script stands in. */
export function commandIn(prefix: string): string[] {
  if (process.platform !== "win32") return [path.join(prefix, "bin", "ferry")];
  expect(existsSync(path.join(prefix, "ferry.cmd"))).toBe(true);
  return [process.execPath, path.join(prefix, "node_modules", "pytest-ferry", "dist", "cli.js")];
}

export async function checkMainJob(ferry: string[]): Promise<void> {
  const root = makeProject({
    "ferry.yaml": "targets: { copy: { type: sandbox, install: none } }",
    "café.py": "def price(cups):\n    if cups > 9:\n        return 0\n    return cups * 2\n",
    "test_plain.py": "from café import price\n\ndef test_price():\n    assert price(2) == 4\n",
    "steps.py": sourceNotebook("def three():\n    return 3"),
    "test_source.py": sourceNotebook("%run ./steps", "def test_three():\n    assert three() == 3"),
    "test_cells.ipynb": jupyterNotebook(["four = 4", "def test_four():\n    assert four == 4"]),
  });
  const env = { FERRY_CACHE_DIR: tempFolder() };
  const json = async (...args: string[]): Promise<unknown> =>
    JSON.parse(await execute([...ferry, ...args, "--json", "--python", pythons.newest], root, env));
  const [run, parsed] = await Promise.all([
    json("run", "--target", "copy", "--coverage"),
    json("discover", "--static"),
  ]);

  const ids = ["test_cells.ipynb::test_four", "test_plain.py::test_price", "test_source.py::test_three"];
  expect(parsed).toMatchObject({ tests: ids.map((id) => ({ id })) });
  expect(run).toMatchObject({
    results: ids.map((id) => ({ id, outcome: "passed" })),
    errors: [],
    coverage: { "café.py": { executed: [1, 2, 4], missing: [3] }, "steps.py": { executed: [2, 3], missing: [] } },
  });
}
