import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { cacheOf, ferry } from "../support/cli";
import { extended } from "../support/extended";
import type { RunJson } from "../support/json";
import { type Files, makeProject, writeFiles } from "../support/project";
import { environment, pythons } from "../support/python";

const builders = environment("builders", ["pytest", "coverage", "setuptools", "poetry-core", "hatchling", "hatch-vcs"]);

async function run(root: string, args: string[] = [], python = builders, env = {}): Promise<RunJson> {
  const target = args.includes("--target") ? [] : ["--target", "sandbox"];
  const { json, stderr } = await ferry<RunJson>(root, ["run", "--json", "--python", python, ...target, ...args], {
    env,
  });
  expect(json.errors, stderr).toEqual([]);
  expect(json.results, stderr).not.toEqual([]);
  return json;
}

/** A failure shows its message. */
function outcomes({ results }: RunJson): Record<string, string | undefined> {
  return Object.fromEntries(results.map(({ id, outcome, message }) => [id, outcome === "passed" ? outcome : message]));
}

function builds(root: string): string[] {
  const files = readdirSync(cacheOf(root), { recursive: true, encoding: "utf8" });
  return files.filter((file) => path.basename(file) === "inputs.json");
}

describe("source mode", () => {
  test.each(["newest", "oldest"] as const)("the bundle wins over an older copy, on the %s Python", async (python) => {
    const older = makeProject({
      "acme/kiln/__init__.py": "AGE = 'old'",
      "acme/__init__.py": "",
      "kiln_gone.py": "",
      "acme_kiln-0.1.dist-info/METADATA": "Name: acme-kiln\nVersion: 0.1\n",
      "acme_kiln-0.1.dist-info/entry_points.txt": "[pytest11]\nold = acme.kiln.plugin\n",
      "acme_kiln-0.1.dist-info/RECORD": "acme/__init__.py,,\nacme/kiln/__init__.py,,\nkiln_gone.py,,\n",
      "sitecustomize.py": "MARK = 'theirs'",
    });
    const root = makeProject({
      "pyproject.toml": `
        [project]
        name = "acme-kiln"
        dynamic = ["version"]
        scripts = { kiln = "acme.kiln:main" }
        entry-points.pytest11 = { kiln = "acme.kiln.plugin" }
        [tool.setuptools]
        package-dir = { "" = "lib", glaze = "other/glazing" }
        dynamic.version.attr = "acme.kiln.__version__"`,
      "lib/acme/kiln/__init__.py": "__version__ = '2.0'\nAGE = 'new'\ndef main(): print(AGE)",
      "lib/acme/kiln/plugin.py": "import pytest\n@pytest.fixture\ndef heat(): return 900",
      "other/glazing/__init__.py": "",
      "conftest.py": "pytest_plugins = ['acme.kiln.plugin']",
      "requirements.txt": "-e ./vendor/clay",
      "vendor/clay/pyproject.toml": `project = { name = "clay", version = "3" }`,
      "vendor/clay/src/clay.py": "",
      "tests/test_kiln.py": `
        import importlib.metadata, importlib.util, subprocess, sys
        def test_all(heat, tmp_path):
            import acme.kiln, glaze, sitecustomize
            assert (acme.kiln.AGE, heat, sitecustomize.MARK) == ("new", 900, "theirs")
            assert importlib.metadata.version("acme-kiln") == "2.0"
            assert importlib.util.find_spec("kiln_gone") is None
            assert subprocess.check_output("kiln", cwd=tmp_path, shell=True).strip() == b"new"
            subprocess.check_call([sys.executable, "-c", "import glaze, clay"], cwd=tmp_path)`,
    });
    const result = await run(root, [], pythons[python], { PYTHONPATH: older });
    expect(outcomes(result)).toEqual({ "tests/test_kiln.py::test_all": "passed" });
    expect(builds(root)).toEqual([]);
  });

  test.each(["newest", "oldest"] as const)(
    "the project's plugin has its asserts rewritten, on the %s",
    async (python) => {
      const root = makeProject({
        "pyproject.toml": `project = { name = "kiln", version = "1", entry-points.pytest11 = { kiln = "kiln.plugin" } }`,
        "src/kiln/__init__.py": "",
        "src/kiln/plugin.py": "from kiln import checks",
        "src/kiln/checks.py": "def is_hot(heat): assert heat > 900",
        "tests/test_kiln.py": "from kiln.checks import is_hot\ndef test_cold(): is_hot(20)",
      });
      const result = await run(root, [], pythons[python]);
      expect(outcomes(result)).toEqual({ "tests/test_kiln.py::test_cold": "assert 20 > 900" });
    },
  );

  const versionTest = (version: string): string =>
    `import importlib.metadata, kiln\ndef test_version(): assert importlib.metadata.version("kiln") == "${version}"`;
  const passed = { "tests/test_kiln.py::test_version": "passed" };

  test("setup.py's metadata is built again only when a file that it read changes, and may fail", extended, async () => {
    const root = makeProject({
      "setup.py": "from setuptools import setup\nsetup(name='kiln', version=open('V').read(), packages=['kiln'])",
      V: "1.0",
      "kiln/__init__.py": "",
      "tests/test_kiln.py": versionTest("1.0"),
    });
    expect(outcomes(await run(root))).toEqual(passed);
    writeFiles(root, { "kiln/__init__.py": "# edited" });
    expect(outcomes(await run(root))).toEqual(passed);
    expect(builds(root)).toHaveLength(1);
    writeFiles(root, { V: "1.1", "tests/test_kiln.py": versionTest("1.1") });
    expect(outcomes(await run(root))).toEqual(passed);
    writeFiles(root, { "setup.py": "raise SystemExit('no clay')", "tests/test_kiln.py": "def test_version(): pass" });
    const broken = await run(root);
    expect(outcomes(broken)).toEqual(passed);
    expect(broken.problems[0]?.message).toContain("no clay");
    expect((await run(root)).problems[0]?.message).toMatch(/no clay.*builds again once/s);
    expect(readdirSync(root).sort()).toEqual(["V", "kiln", "setup.py", "tests"]);
  });

  test("a module that the build generates follows an input that another program reads", extended, async () => {
    const root = makeProject({
      "setup.py": `
        import setuptools, subprocess, sys
        subprocess.check_call([sys.executable, "-c", "import shutil; shutil.copy('heat.in', 'kiln/heat.py')"])
        setuptools.setup(name="kiln", version="1", packages=["kiln"])`,
      "heat.in": "HEAT = 900",
      "kiln/__init__.py": "",
      "tests/test_kiln.py": "from kiln.heat import HEAT\ndef test_version(): assert HEAT == 900",
    });
    expect(outcomes(await run(root))).toEqual(passed);
    writeFiles(root, { "heat.in": "HEAT = 1200" });
    expect(outcomes(await run(root))["tests/test_kiln.py::test_version"]).toContain("1200");
  });

  test("dependencies that only setup.py knows are installed, with its test extra", extended, async () => {
    const root = makeProject({
      "setup.py": `
        from setuptools import setup
        needs = dict(install_requires=["six"], extras_require={"test": ["idna"], "gpu": ["mdurl"]})
        setup(name="kiln", version="1", py_modules=[], **needs)`,
      "tests/test_kiln.py": `
        import importlib.util, idna, six
        def test_version(): assert not importlib.util.find_spec("mdurl")`,
    });
    expect(outcomes(await run(root))).toEqual(passed);
  });

  test("a version from git reaches the target, with the file that the backend writes", extended, async () => {
    const root = makeProject({
      "pyproject.toml": `
        build-system = { requires = ["hatchling", "hatch-vcs"], build-backend = "hatchling.build" }
        project = { name = "kiln", dynamic = ["version"] }
        tool.hatch = { version.source = "vcs", build.hooks.vcs.version-file = "src/kiln/_version.py" }`,
      "src/kiln/__init__.py": "from ._version import version",
      "tests/test_kiln.py": versionTest("3.1"),
    });
    const identity = ["-c", "user.name=Test", "-c", "user.email=test@example.com"];
    for (const args of ["init -q", "add .", "commit -qm first", "tag v3.1"]) {
      execFileSync("git", [...identity, ...args.split(" ")], { cwd: root });
    }
    expect(outcomes(await run(root))).toEqual(passed);
  });
});

describe("wheel mode", () => {
  const backends: [string, string, string][] = [
    [
      "setuptools",
      "src/kiln",
      `build-system = { requires = ["setuptools"], build-backend = "setuptools.build_meta" }
       project = { name = "kiln", version = "1.0", scripts = { kiln = "kiln:main" } }
       tool.setuptools.packages.find = { where = ["src"], exclude = ["*.tests"] }
       tool.coverage.run = { source = ["src"], relative_files = true }
       tool.pytest.ini_options = { pythonpath = ["src"], addopts = "--import-mode=importlib" }`,
    ],
    [
      "poetry-core",
      "kiln",
      `build-system = { requires = ["poetry-core"], build-backend = "poetry.core.masonry.api" }
       [tool.poetry]
       name = "kiln"
       version = "1.0"
       scripts = { kiln = "kiln:main" }
       exclude = ["kiln/*.json", "kiln/tests"]`,
    ],
    [
      "hatchling",
      "src/kiln",
      `build-system = { requires = ["hatchling"], build-backend = "hatchling.build" }
       project = { name = "kiln", version = "1.0", scripts = { kiln = "kiln:main" } }
       tool.coverage.run.source = ["kiln"]
       tool.hatch.build.exclude = ["*.json", "tests"]`,
    ],
  ];
  const source = (heat: number): string => `
    import pathlib
    def main(): print(${heat})
    def cones():
        return (pathlib.Path(__file__).parent / "cones.json").read_text()
    def unused():
        return 0`;

  test.each(backends)("%s: tests get the installed copy, and results name the source", async (backend, home, toml) => {
    const root = makeProject({
      "ferry.yaml": "bundle: { mode: wheel }",
      "pyproject.toml": toml,
      [`${home}/__init__.py`]: source(900),
      [`${home}/cones.json`]: "[]",
      [`${home}/tests/__init__.py`]: "",
      [`${home}/tests/test_inside.py`]: `import kiln\ndef test_inside(): assert "site-packages" in kiln.__file__`,
      "build/lib/kiln/deleted.py": "",
      "checks/test_kiln.py": `
        import importlib.util, subprocess, kiln
        def test_installed(): assert "site-packages" in kiln.__file__ and not importlib.util.find_spec("kiln.deleted")
        def test_script(): assert int(subprocess.check_output("kiln", shell=True)) == 900
        def test_data(): kiln.cones()`,
    });
    const first = await run(root, ["--coverage", "--junit", path.join(cacheOf(root), "junit.xml")]);
    expect(outcomes(first)).toEqual({
      [`${home}/tests/test_inside.py::test_inside`]: "passed",
      "checks/test_kiln.py::test_installed": "passed",
      "checks/test_kiln.py::test_script": "passed",
      "checks/test_kiln.py::test_data": expect.stringContaining(`The wheel left out ${home}/cones.json`) as string,
    });
    expect(first.coverage[`${home}/__init__.py`]).toMatchObject({ executed: [1, 2, 3, 4, 5], missing: [6] });
    const junit = readFileSync(path.join(cacheOf(root), "junit.xml"), "utf8");
    expect(junit).toContain(`${path.join(home, "__init__.py")}:4`);
    expect(junit).not.toMatch(/site-packages.kiln.__init__/);
    if (backend !== "poetry-core") return;
    writeFiles(root, { [`${home}/tests/test_inside.py`]: "def test_edited(): pass" });
    expect(outcomes(await run(root))[`${home}/tests/test_inside.py::test_edited`]).toBe("passed");
    expect(builds(root)).toHaveLength(1);
    writeFiles(root, { [`${home}/__init__.py`]: source(901) });
    expect(outcomes(await run(root))["checks/test_kiln.py::test_script"]).toContain("901");
  });

  test(
    "a profile turns it on, also on local, and top-level code that the wheel omits cannot be imported",
    extended,
    async () => {
      const files = {
        "ferry.yaml": "profiles: { built: { bundle: { mode: wheel } } }",
        "pyproject.toml": `
        build-system = { requires = ["poetry-core"], build-backend = "poetry.core.masonry.api" }
        project = { name = "kiln", version = "1.0" }`,
        "kiln/__init__.py": "def fire():\n    import os, cones",
        "cones.py": "",
        "glaze/__init__.py": "",
        "helpers/__init__.py": "",
        "firing/__init__.py": "",
        "firing/test_kiln.py": `
        import kiln, helpers
        def test_installed(): assert "site-packages" in kiln.__file__
        def test_module(): kiln.fire()
        def test_package(): import glaze`,
        "kiln/steps.py": "# Databricks notebook source\nimport kiln",
        "test_notebook.py": `
        # Databricks notebook source
        %run ./kiln/steps
        def test_installed(): assert "site-packages" in kiln.__file__`,
      };
      const root = makeProject(files);
      expect(outcomes(await run(root, ["--target", "local", "--profile", "built"]))).toEqual({
        "firing/test_kiln.py::test_installed": "passed",
        "firing/test_kiln.py::test_module": expect.stringContaining("The wheel left out cones.py") as string,
        "firing/test_kiln.py::test_package": expect.stringContaining("The wheel left out glaze/__init__.py") as string,
        "test_notebook.py::test_installed": "passed",
      });
      expect(new Set(readdirSync(root))).toEqual(new Set(Object.keys(files).map((file) => file.split("/")[0])));
    },
  );
});

describe("a test-only package", () => {
  const files: Files = {
    "pyproject.toml": `project = { name = "rig", version = "1" }\n[tool.pytest.ini_options]\naddopts = "-ra"`,
    "rig/__init__.py": "",
    "rig/tests/__init__.py": "",
    "rig/tests/pytest.ini": "[pytest]\naddopts = --strict-markers\nmarkers = smoke\npython_files = check_*.py",
    "rig/tests/conftest.py": `def pytest_addoption(parser): parser.addoption("--device-ip", required=True)`,
    "rig/tests/probe.py": "PORT = 7",
    "rig/tests/check_link.py": `
      import pytest
      from rig.tests.probe import PORT
      @pytest.mark.smoke
      def test_ping(request): assert (request.config.getoption("--device-ip"), PORT) == ("192.0.2.7", 7)
      def test_soak(): assert False`,
  };

  test.each([
    ["local", "newest", ["--pyargs", "rig"]],
    ["sandbox", "newest", []],
    ["sandbox", "newest", ["--pyargs", "rig"]],
    ["sandbox", "oldest", ["--pyargs", "rig.tests.check_link"]],
  ] as const)("keeps its ids, options and markers on %s with the %s pytest and %j", async (target, python, extra) => {
    const args = ["--target", target, "--", ...extra, "--device-ip", "192.0.2.7", "-m", "smoke"];
    const result = await run(makeProject(files), args, pythons[python]);
    expect(outcomes(result)).toEqual({ "rig/tests/check_link.py::test_ping": "passed" });
  });
});
