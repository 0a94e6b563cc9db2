// npm run check:matrix [-- --each] [FILTER ...]: the cases and traps on every supported pair of Python and pytest.
// --each also runs every test of the cases alone, by its id.
import { spawnSync } from "node:child_process";
import { parseArgs } from "node:util";
import { installPackages } from "./setup/packages.mjs";
import { capture, nodeTool, root, show } from "./setup/process.mjs";
import { environment } from "./setup/python.mjs";
import { table } from "./table.mjs";

const pythonVersions = ["3.8", "3.9", "3.10", "3.11", "3.12", "3.13"];
const pytests = { "7.0": "pytest==7.0.*", 7.4: "pytest==7.4.*", 8: "pytest==8.*", newest: "pytest" };

function compatible(python, pytest) {
  const minor = Number(python.split(".")[1]);
  // pytest supports Python 3.12 from 7.3.2. Before Python 3.10, the newest pytest is an 8.
  return pytest === "7.0" ? minor < 12 : pytest !== "newest" || minor >= 10;
}

const { values, positionals: filters } = parseArgs({ options: { each: { type: "boolean" } }, allowPositionals: true });
const pairs = pythonVersions
  .flatMap((python) => Object.keys(pytests).map((pytest) => ({ python, pytest, name: `py${python}-pytest${pytest}` })))
  .filter(({ python, pytest }) => compatible(python, pytest))
  .filter(({ name }) => filters.length === 0 || filters.some((filter) => name.includes(filter)));
if (pairs.length === 0) throw new Error("No pair matches. Their names look like py3.10-pytest7.4.");

installPackages();
show([process.execPath, "scripts/build.mjs"]);
const rows = pairs.map(({ python, pytest, name }) => {
  const interpreter = environment(name, [pytests[pytest], "coverage[toml]"], python);
  const version = capture([interpreter, "-c", "import pytest; print(pytest.__version__)"]).trim();
  console.log(`\nPython ${python}, pytest ${version}`);
  const [node, ...args] = nodeTool("vitest/vitest.mjs", "run", "test/cases.e2e.ts", "test/run/results.e2e.ts");
  const env = { ...process.env, FERRY_TEST_PYTHON: interpreter, FERRY_TEST_EACH: values.each ? "1" : "" };
  const { status } = spawnSync(node, args, { cwd: root, env, stdio: "inherit" });
  return { python, pytest: version, result: status === 0 ? "passed" : "FAILED" };
});
console.log(`\n${table([["Python", "pytest", "Result"], ...rows.map(Object.values)])}`);
process.exitCode = rows.every(({ result }) => result === "passed") ? 0 : 1;
