// Public test suites, installed from their newest source distributions.
import { readdirSync } from "node:fs";
import path from "node:path";
import { cached } from "../setup/cache.mjs";
import { capture } from "../setup/process.mjs";
import { environment, pythons } from "../setup/python.mjs";

/** What each suite's tests import, besides pytest. */
export const suites = {
  click: [],
  // Its test_cli.py imports a private name that later releases of pytest lack.
  flask: ["asgiref", "greenlet", "python-dotenv", "pytest<9.1"],
  attrs: ["cloudpickle", "hypothesis", "pympler"],
  networkx: ["matplotlib", "numpy", "pandas", "pydot", "scipy", "sympy"],
  pydantic: [
    // Its pyproject.toml takes pydantic-core from a folder that the source distribution lacks.
    "--no-sources",
    ...["cloudpickle", "dirty-equals", "email-validator", "eval-type-backport", "faker", "hypothesis", "jsonschema"],
    ...["pytest-benchmark", "pytest-examples", "pytest-mock", "pytest-run-parallel", "pytz", "rich", "tzdata"],
    "time-machine",
  ],
};

/** The suite's unpacked source, and an interpreter that has it installed in editable mode, as its developers do. */
export function installSuite(name) {
  const folder = cached(`${name}-source`, [name], (folder) => {
    capture([pythons.bare, "-m", "pip", "download", "--no-deps", "--no-binary", name, name], { cwd: folder });
    capture([pythons.bare, "-m", "tarfile", "--extract", readdirSync(folder)[0], "source"], { cwd: folder });
  });
  const [release] = readdirSync(path.join(folder, "source"));
  const source = path.join(folder, "source", release);
  return { release, source, python: environment(name, ["--editable", source, "pytest", "coverage", ...suites[name]]) };
}
