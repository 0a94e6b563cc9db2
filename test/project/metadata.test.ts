import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { readDistribution } from "../../src/project/metadata";
import { entryPointPlugins } from "../../src/project/metadata/entryPoints";
import type { Distribution } from "../../src/protocol/layout";
import { type Files, makeProject } from "../support/project";

const named = `[project]\nname = "kiln"\nversion = "1"\n`;

test.each<[string, Files, Partial<Distribution>]>([
  ["flat, beside C sources", { "pyproject.toml": named, "kiln/__init__.py": "", "src/a.c": "" }, { importRoots: [""] }],
  ["src", { "pyproject.toml": named, "src/kiln.py": "" }, { importRoots: ["src"], dynamic: false }],
  [
    "Poetry's `from`",
    { "pyproject.toml": `[tool.poetry]\nname = "k"\nversion = "2"\npackages = [{ include = "k", from = "lib" }]` },
    { importRoots: ["lib"], version: "2", dynamic: false },
  ],
  [
    "Hatch's packages",
    { "pyproject.toml": `${named}[tool.hatch.build.targets.wheel]\npackages = ["py/kiln"]` },
    { importRoots: ["py"] },
  ],
  [
    "setup.cfg",
    {
      "setup.cfg": `
        [metadata]
        name = kiln
        version = file: VERSION
        [options]
        package_dir =
            = lib
        [options.entry_points]
        console_scripts =
            kiln = kiln:main`,
      "setup.py": "from setuptools import setup\nsetup()",
      VERSION: "1.5\r\n",
    },
    { importRoots: ["lib"], version: "1.5", entryPoints: { console_scripts: { kiln: "kiln:main" } }, dynamic: false },
  ],
  [
    "setup.py",
    { "setup.py": `setup(name="kiln", package_dir={"kiln": "src"})`, "src/__init__.py": "" },
    { importRoots: [""], packageDirs: { kiln: "src" }, dynamic: true },
  ],
  [
    "setup.cfg with indented and dashed keys",
    { "setup.cfg": "[metadata]\n  Name = kiln\n[options]\n  package-dir = =lib\n  install-requires = a>=1 # why" },
    { name: "kiln", importRoots: ["lib"], requires: ["a>=1"] },
  ],
  [
    "setup.py with a line commented out",
    { "setup.py": `setup(\n  name="kiln",\n  # package_dir={"": "lib"},\n)` },
    { importRoots: [""] },
  ],
  [
    "a computed version",
    {
      "pyproject.toml": `[project]\nname = "kiln"\n[tool.hatch.version]\npath = "v.py"`,
      "v.py": `__version__ = "1"\n__version__ += ".2"`,
    },
    { version: undefined, dynamic: true },
  ],
  ["a folder outside", { "pyproject.toml": `${named}[tool.setuptools.package-dir]\n"" = ".."` }, { importRoots: [] }],
])("reads %s", async (_, files, expected) => {
  expect(await readDistribution(makeProject(files), "")).toMatchObject(expected);
});

test("a pyproject.toml that only configures tools is no distribution", async () => {
  expect(await readDistribution(makeProject({ "pyproject.toml": "[tool.ruff]" }), "")).toBeUndefined();
});

test.each<[Files, string[]]>([
  [{ "setup.py": "" }, ["setuptools"]],
  [{ "pyproject.toml": named }, ["setuptools", "setuptools>=61"]],
  [{ "pyproject.toml": `${named}license = "MIT"\n[build-system]\nrequires = ["wheel"]` }, ["wheel", "setuptools>=77"]],
  [{ "pyproject.toml": `${named}[build-system]\nrequires = ["flit_core"]\nbuild-backend = "flit"` }, ["flit_core"]],
])("a build asks for a setuptools that can read the project: %#", async (files, requires) => {
  expect((await readDistribution(makeProject(files), ""))?.backend.requires).toEqual(requires);
});

test.each([
  ["v1.2.3-rc1", "1.2.3rc1"],
  ["1.0.0-beta.2", "1.0.0b2"],
  ["s3-1.4+build.5", "1.4"],
  ["release/v7", "7"],
])("the tag %s gives the version %s", async (tag, version) => {
  const root = makeProject({ "setup.py": "setup(use_scm_version=True)" });
  const identity = ["-c", "user.name=Test", "-c", "user.email=test@example.com"];
  for (const args of ["init -q", "commit -qm first --allow-empty", `tag ${tag}`]) {
    execFileSync("git", [...identity, ...args.split(" ")], { cwd: root });
  }
  expect((await readDistribution(root, ""))?.version).toBe(version);
});

test.each<Files>([
  { "pyproject.toml": `project.entry-points.pytest11.k = "kiln.plugin:hooks"` },
  { "pyproject.toml": `tool.poetry.plugins.pytest11.k = "kiln.plugin"` },
  { "setup.cfg": "[options.entry_points]\npytest11 =\n  k = kiln.plugin [extra]" },
  { "setup.py": `setup(entry_points={"pytest11": ["k = kiln.plugin"]})` },
])("finds the project's own pytest plugin: %#", (files) => {
  expect(entryPointPlugins(makeProject(files))).toEqual(["kiln.plugin"]);
});
