import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { ferry } from "../support/cli";
import type { RunJson } from "../support/json";
import { makeProject } from "../support/project";
import { pythons } from "../support/python";
import { noSshd, startSshd } from "../support/sshd";

const outcomes = ({ results }: RunJson): string[] =>
  results.map(({ id, outcome, message }) => `${id} ${outcome}${message ? ` ${message}` : ""}`).sort();

const kinds = {
  "pytest.ini": "[pytest]\naddopts = --off\nregion = ini",
  "data/pytest.ini": "[pytest]\npython_files = none",
  "ferry.yaml": `
    profiles:
      all:
        options:
          --text: "-a 'b' \\"c\\" é"
          --at: "@file"
          --on: true
          --off: false
          --no-cache: true
          --loud: 3
          --pair: [-x, "@y z"]
          --tag: [a, b c]
          --ratio: -0.5
          --word: true
          --device: profile
          region: eu west
          hosts: [a b, c]
  `,
  "a/b/conftest.py": `
    def pytest_addoption(parser):
        add = parser.getgroup("rig").addoption
        for name in ("--text", "--at", "--word", "--data"): add(name)
        add("-D", "--device", required=True, help="The rig")
        add("--on", action="store_true")
        add("--off", action="store_true")
        add("--no-cache", action="store_false", dest="cache")
        add("--loud", action="count", default=0)
        add("--pair", nargs=2)
        add("--tag", action="append", default=[])
        add("--ratio", type=float)
        parser.addini("region", "Where")
        parser.addini("hosts", "Which", type="args")
  `,
  "a/b/test_values.py": `
    def test_values(pytestconfig):
        o = pytestconfig.option
        assert (o.text, o.at, o.word, o.data, o.device) == ("-a 'b' \\"c\\" é", "@file", "true", "data", "typed")
        assert (o.on, o.off, o.cache, o.loud, o.ratio) == (True, False, False, 3, -0.5)
        assert (o.pair, o.tag) == (["-x", "@y z"], ["a", "b c"])
        assert (pytestconfig.getini("region"), pytestconfig.getini("hosts")) == ("eu west", ["a b", "c"])
  `,
};

test.each([
  ["the oldest pytest", () => ["--python", pythons.oldest, "--"]],
  ["xdist", () => ["--python", pythons.plugins, "--", "-n1"]],
])("every kind of value reaches a deep conftest's options under %s", async (_, flags) => {
  const args = ["run", "--json", "--profile", "all", ...flags(), "--data", "data", "-D", "typed"];
  const { json } = await ferry<RunJson>(makeProject(kinds), args);
  expect(outcomes(json)).toEqual(["a/b/test_values.py::test_values passed"]);
});

test("a required option holds up only the tests that its conftest covers, and never discovery", async () => {
  const root = makeProject({
    "conftest.py": `def pytest_addoption(parser): parser.addoption("--site", required=True, choices=["a", "b"])`,
    "test_top.py": "def test_top(): pass",
    "x/y/conftest.py": `def pytest_addoption(parser): parser.addoption("--rig", required=True, help="The rig")`,
    "x/y/test_deep.py": "def test_deep(): pass",
  });
  const run = (...args: string[]) => ferry(root, ["run", "--python", pythons.newest, ...args]);
  expect((await ferry(root, ["discover", "--json", "--python", pythons.newest])).json).toMatchObject({
    tests: { length: 2 },
    options: expect.arrayContaining([expect.objectContaining({ name: "--rig", required: true })]) as unknown,
  });
  const refused = (text: string) => ({ status: 2, stderr: expect.stringContaining(text) as unknown });
  expect(await run()).toMatchObject(refused("--site=a|b"));
  expect(await run("--", "--site=a")).toMatchObject(refused("--rig (The rig) is required"));
  expect(await run("--", "--sitte=a")).toMatchObject(refused("Did you mean --site?"));
  expect(await run("--", "--site=a", "--cov=x", "-n2")).toMatchObject(
    refused("-n2. pytest has not loaded pytest-cov and pytest-xdist here."),
  );
  expect(await run("test_top.py", "--", "--site=a")).toMatchObject({ status: 0 });
});

test("in a monorepo a value goes to the roots that declare it, and one that none declares is an error", async () => {
  const root = makeProject({
    "ferry.yaml": "pytest: { roots: [a, b] }\nprofiles: { p: { options: { --rig: one, --regg: two } } }",
    "a/pytest.ini": "[pytest]",
    "a/conftest.py": `def pytest_addoption(parser): parser.addoption("--rig"); parser.addoption("--reg")`,
    "a/test_a.py": `def test_a(pytestconfig): assert (pytestconfig.option.rig, pytestconfig.option.reg) == ("one", "x")`,
    "b/pytest.ini": "[pytest]",
    "b/test_b.py": "def test_b(): pass",
  });
  const done = await ferry<RunJson>(root, [
    "run",
    "--json",
    "--profile=p",
    "--python",
    pythons.newest,
    "--",
    "--reg",
    "x",
  ]);
  expect(outcomes(done.json)).toEqual(["a/test_a.py::test_a passed", "b/test_b.py::test_b passed"]);
  expect([done.status, done.stderr]).toEqual([2, expect.stringMatching(/declares --regg.*Did you mean --reg\?/)]);
});

test.skipIf(noSshd || process.platform !== "linux")("a secret is in no process list, output or file", async () => {
  const sshd = await startSshd();
  const secret = "hunter2-Zq81 with 'a long tail that pytest would cut short'-Kx77";
  const dir = makeProject();
  const { host, sshConfig } = sshd;
  const far = { type: "ssh", host, sshConfig, dir, python: pythons.plugins, install: "none" };
  const root = makeProject({
    "ferry.yaml": JSON.stringify({
      pytest: { secrets: ["--pin"] },
      targets: { far: { ...far, options: { "--token": "${env:RIG_TOKEN}" } } },
    }),
    "conftest.py": `def pytest_addoption(parser): parser.addoption("--token"); parser.addoption("--pin")`,
    "test_it.py": `
      import contextlib, glob, pathlib, sys
      def test_failed(pytestconfig):
          token = pytestconfig.option.token
          print(token, pytestconfig.option.pin)
          assert token == "other"
      def test_hidden(pytestconfig):
          token, seen = pytestconfig.option.token, repr(sys.argv).encode()
          for file in glob.glob("/proc/[0-9]*/cmdline"):
              with contextlib.suppress(OSError): seen += pathlib.Path(file).read_bytes()
          assert (len(token), token.encode() in seen, b"ferry_agent" in seen) == (${secret.length}, False, True)
          assert pytestconfig.option.pin not in sys.argv
    `,
  });
  const args = ["run", "--json", "--verbose", "--target", "far", "--", "-n1", "--pin", "failed"];
  const { json, stdout, stderr } = await ferry<RunJson>(root, args, { env: { RIG_TOKEN: secret } });
  expect(outcomes(json)).toEqual([
    expect.stringMatching(/^test_it.py::test_failed failed .*\*\*\*/),
    "test_it.py::test_hidden passed",
  ]);
  const files = readdirSync(dir, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const left = files.map((file) => readFileSync(path.join(file.parentPath, file.name), "latin1"));
  expect([stdout, stderr, ...left].filter((text) => /hunter2|Kx77/.test(text))).toEqual([]);
});

test("parsing follows aliases and imported functions, and a setup error points at its fixture", async () => {
  const root = makeProject({
    "rig.py": `
      def declare(group):
          add = group.addoption
          add("--pair", nargs=2)
      def connect(): raise OSError("down")
    `,
    "conftest.py": `
      import pytest
      from rig import connect, declare
      def pytest_addoption(parser): declare(parser.getgroup("rig"))
      @pytest.fixture
      def device(): connect()
    `,
    "test_it.py": "def test_it(device): pass",
  });
  expect((await ferry(root, ["discover", "--static", "--json"])).json).toMatchObject({
    options: [{ name: "--pair", file: "rig.py", line: 3, nargs: 2 }],
  });
  expect((await ferry(root, ["run", "--json", "--python", pythons.newest])).json).toMatchObject({
    results: [{ outcome: "errored", location: { file: "conftest.py", line: 5 } }],
  });
});
