import { spawnSync } from "node:child_process";
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, utimesSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { ferry } from "../support/cli";
import { extended } from "../support/extended";
import { sourceNotebook } from "../support/notebookFiles";
import { makeProject } from "../support/project";
import { pythons } from "../support/python";

function run(python: string, archive: string, args: string[], env: NodeJS.ProcessEnv = {}) {
  const [cwd, temporary] = [makeProject(), makeProject()];
  const options = { cwd, env: { ...process.env, TMPDIR: temporary, ...env }, encoding: "utf8" } as const;
  const { status, stdout, stderr } = spawnSync(python, [archive, ...args], options);
  expect(readdirSync(temporary)).toEqual([]);
  return { status, output: stdout + stderr, read: (name: string) => readFileSync(path.join(cwd, name), "utf8") };
}

test("an archive is reproducible, and runs a src layout from any folder", async () => {
  const root = makeProject({
    "pyproject.toml": `
      [project]
      name = "rig"
      version = "1.2"
      scripts = { rig-say = "rig:say" }
      entry-points.pytest11 = { rig = "rig.plugin" }`,
    "ferry.yaml": `
      profiles:
        lab:
          options: { --port: 1, --note: note.txt }
          env: { TOKEN: "\${env:RIG_TOKEN}" }`,
    ".env": "A=1",
    "tool.sh": "#!/bin/sh\n",
    "src/rig/__init__.py": "def say(): print('hello')",
    "src/rig/plugin.py": "import pytest\n@pytest.fixture\ndef rig(): return 7",
    "tests/deep/conftest.py":
      "def pytest_addoption(parser):\n  parser.addoption('--port')\n  parser.addoption('--note')",
    "tests/deep/test_rig.py": `
      import importlib.metadata, os, pathlib, subprocess
      def test_all(rig, pytestconfig):
          assert (rig, importlib.metadata.version("rig")) == (7, "1.2")
          assert subprocess.check_output(["rig-say"]) == b"hello\\n"
          assert (os.environ["TOKEN"], pytestconfig.option.port) == ("late", "2")
          assert os.access("tool.sh", os.X_OK) and os.readlink("link") == "tool.sh" and os.path.isdir("empty")
          assert not os.path.exists(".env") and not os.path.exists("out")
          pathlib.Path(pytestconfig.option.note).write_text("noted")
      def test_fails():
          assert False`,
  });
  chmodSync(path.join(root, "tool.sh"), 0o755);
  symlinkSync("tool.sh", path.join(root, "link"));
  mkdirSync(path.join(root, "empty"));
  const write = (out: string, env: NodeJS.ProcessEnv) =>
    ferry(root, ["bundle", "--profile=lab", "--out", out], { env });
  const first = await write("out/a.pyz", { TZ: "Asia/Tokyo", RIG_TOKEN: "early" });
  expect(first.stdout, first.stderr).toContain(".env: an environment file");
  utimesSync(path.join(root, "tool.sh"), 1e9, 1e9);
  expect((await write("b.pyz", { TZ: "America/Lima" })).stdout).toContain("out/a.pyz: an archive that Ferry wrote");
  const archive = path.join(root, "b.pyz");
  expect(readFileSync(archive).equals(readFileSync(path.join(root, "out/a.pyz")))).toBe(true);

  const all = run(pythons.oldest, archive, ["-v", "--port=2", "--junitxml", "r/out.xml"], { RIG_TOKEN: "late" });
  expect(all.output).toContain("tests/deep/test_rig.py::test_all PASSED");
  expect([all.status, all.read("note.txt")]).toEqual([1, "noted"]);
  expect(all.read("r/out.xml")).toContain("test_fails");
  const unset = run(pythons.newest, archive, []);
  expect([unset.status, unset.output]).toEqual([4, expect.stringContaining("RIG_TOKEN is not set")]);
  expect(run(pythons.bare, archive, []).output).toContain("pytest is not installed");
});

test("several roots, one a test-only package, share a status and a report", async () => {
  const root = makeProject({
    "api/pytest.ini": "[pytest]",
    "api/conftest.py": "def pytest_addoption(parser): parser.addoption('--device-ip')",
    "api/test_api.py": "def test_api(): assert False",
    "pkg/__init__.py": "",
    "pkg/tests/__init__.py": "",
    "pkg/tests/pytest.ini": "[pytest]\npython_functions = check_*",
    "pkg/tests/conftest.py": "def pytest_addoption(parser): parser.addoption('--device-ip', required=True)",
    "pkg/tests/test_device.py": "def check_one(): pass\ndef check_two(): pass",
  });
  await ferry(root, ["bundle", "--out", "tests.pyz", "--", "--device-ip", "192.0.2.7"]);
  const archive = path.join(root, "tests.pyz");
  const all = run(pythons.newest, archive, ["--junitxml=out.xml"]);
  expect(all.status, all.output).toBe(1);
  expect(all.read("out.xml").match(/<testcase /g)).toHaveLength(3);
  const one = run(pythons.newest, archive, ["pkg/tests/test_device.py::check_two"]);
  expect([one.status, one.output]).toEqual([0, expect.stringContaining("1 passed")]);
  const named = run(pythons.newest, archive, ["--pyargs", "pkg"]);
  expect([named.status, named.output]).toEqual([0, expect.stringContaining("2 passed")]);
});

test("a notebook's failed check after its runner fails an archive's run", extended, async () => {
  const notebook = (check: string) => sourceNotebook("def test_it(): pass", `import pytest\n${check}`);
  const root = makeProject({
    "test_early.py": notebook("if pytest.main() == 0: raise ValueError('no rows')"),
    "test_late.py": notebook("pytest.main()\nraise ValueError('no rows')"),
  });
  await ferry(root, ["bundle", "--out", "tests.pyz"]);
  for (const args of [["test_early.py"], ["test_late.py"], ["test_late.py", "-n1", "--basetemp=base"]]) {
    const { status, output } = run(args[1] ? pythons.plugins : pythons.newest, path.join(root, "tests.pyz"), args);
    expect([args, status]).toEqual([args, 1]);
    expect(output).toMatch(/ValueError: no rows[^]*1 passed/);
  }
});

test("a bundle over the limit is refused, naming the largest paths", async () => {
  const root = makeProject({ "ferry.yaml": "bundle: { maxSize: 1 kB }", "data/big.bin": "x".repeat(5000) });
  for (const args of [
    ["bundle", "--out", "tests.pyz"],
    ["run", "--target", "sandbox", "--python", pythons.newest],
  ]) {
    const { status, stdout, stderr } = await ferry(root, args);
    expect([status, stdout + stderr]).toEqual([2, expect.stringContaining("Largest files: data/big.bin (5 kB)")]);
  }
  expect(existsSync(path.join(root, "tests.pyz"))).toBe(false);
});
