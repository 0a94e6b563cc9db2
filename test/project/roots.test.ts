import path from "node:path";
import { expect, test } from "vitest";
import { findInterpreter } from "../../src/project/interpreter";
import { loadProject } from "../../src/project/project";
import { findRoots } from "../../src/project/roots";
import { type Files, makeProject } from "../support/project";

const api = { "api/pytest.ini": "", "api/test_a.py": "" };
const web = { "web/pyproject.toml": "", "web/.venv/pyvenv.cfg": "", "web/test_b.py": "" };
const suite = { "pkg/__init__.py": "", "pkg/tests/pytest.ini": "", "pkg/tests/test_a.py": "" };

// A root is drawn as the command that starts it.
test.each<{ name: string; files: Files; args?: string[]; roots: string[] }>([
  { name: "a plain project is one root", files: { "tests/test_a.py": "" }, roots: ["./ pytest"] },
  {
    name: "a folder with its own config or environment is a root",
    files: { ...api, ...web, "docs/pytest.ini": "", "node_modules/x/pytest.ini": "", "node_modules/x/test_x.py": "" },
    roots: ["./api pytest", "./web pytest --rootdir=."],
  },
  {
    name: "tests outside the nested roots get a root that leaves those out",
    files: { ...api, "test_top.py": "" },
    roots: ["./ pytest --ignore=api", "./api pytest"],
  },
  {
    name: "under a config at the top, only a folder with its own environment is a root",
    files: { "pytest.ini": "", ...api, ...web },
    roots: ["./ pytest --ignore=web", "./web pytest --rootdir=."],
  },
  {
    name: "norecursedirs at the top hides a folder with its own environment",
    files: { "pytest.ini": "[pytest]\nnorecursedirs = web", ...api, ...web },
    roots: ["./ pytest"],
  },
  {
    name: "testpaths at the top make one root",
    files: { "pytest.ini": "[pytest]\ntestpaths = api web", ...api, ...web },
    roots: ["./ pytest"],
  },
  { name: "a path among the arguments makes one root", files: { ...api, ...web }, args: ["api"], roots: ["./ pytest"] },
  {
    name: "a config inside a package starts above the package",
    files: suite,
    roots: ["./ pytest -c pkg/tests/pytest.ini pkg/tests"],
  },
  ...["", "[pytest]\ntestpaths = pkg/tests"].map((top) => ({
    name: `a package's suite that holds every test keeps its config under ${JSON.stringify(top)} at the top`,
    files: { "pytest.ini": top, ...suite },
    roots: ["./ pytest -c pkg/tests/pytest.ini pkg/tests"],
  })),
  {
    name: "a config at the top covers a package's suite when there are other tests",
    files: { "pytest.ini": "", ...suite, "a/b/c/d/test_b.py": "" },
    roots: ["./ pytest"],
  },
  {
    name: "ferry.yaml names the roots outright",
    files: { "ferry.yaml": "pytest: { roots: [api] }", "pytest.ini": "", ...api, ...web },
    roots: ["./api pytest"],
  },
])("$name", async ({ files, args = [], roots }) => {
  const found = await findRoots(await loadProject(makeProject(files)), args);
  expect(found.map((root) => [`./${root.cwd}`, "pytest", ...root.args].join(" "))).toEqual(roots);
});

test("a nested root's own environment wins over the Python extension's choice for the project", async () => {
  const python = process.platform === "win32" ? "Scripts/python.exe" : "bin/python";
  const root = makeProject({ ...api, ...web, [`web/.venv/${python}`]: "", [`selected/${python}`]: "" });
  const suggested = { path: path.join(root, "selected", python), source: "the Python extension" };
  const of = async (dir: string): Promise<string> =>
    (await findInterpreter({ root, cwd: path.join(root, dir), suggested })).path;
  expect(await of("web")).toBe(path.join(root, "web/.venv", python));
  expect(await of("api")).toBe(suggested.path);
});
