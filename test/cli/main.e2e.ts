import { existsSync, readFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { ferry } from "../support/cli";
import { makeProject } from "../support/project";
import { pythons } from "../support/python";

const python = ["--python", pythons.newest];

const lab = {
  "ferry.yaml": `
    pytest:
      args: [--strict-markers]
    bundle:
      mode: source
    profiles:
      smoke:
        args: [-m, smoke]
        options: { --device-ip: 192.0.2.7 }
        env: { LOG_LEVEL: debug, TOKEN: \${env:LAB_TOKEN} }
  `,
  "pytest.ini": "[pytest]\nmarkers = smoke\n",
  "conftest.py": `
    import pytest
    def pytest_addoption(parser):
        parser.addoption("--device-ip", help="The device", default="none")
    @pytest.fixture(scope="session")
    def device(request): return request.config.getoption("--device-ip")
  `,
  "test_lab.py": `
    import os, pytest
    @pytest.mark.smoke
    def test_device(device):
        assert (device, os.environ.get("LOG_LEVEL"), os.environ.get("TOKEN")) == ("192.0.2.7", "debug", "a, {b}: $&")
    @pytest.mark.skip(reason="<later>")
    def test_later(): pass
  `,
};

test.each([[[]], [["--static"]]])("discover %j prints tests, fixtures and options as JSON", async (flags) => {
  const { status, json } = await ferry(makeProject(lab), ["discover", "--json", ...python, ...flags]);
  expect(json).toMatchObject({
    tests: [
      { id: "test_lab.py::test_device", file: "test_lab.py", line: 3, fixtures: { device: "conftest.py" } },
      { id: "test_lab.py::test_later", line: 6 },
    ],
    fixtures: [{ name: "device", file: "conftest.py", line: 5, scope: "session" }],
    options: [
      { name: "--device-ip", file: "conftest.py", line: 3, help: "The device", default: "none", required: false },
    ],
    errors: [],
  });
  expect(status).toBe(0);
});

test("a profile's arguments, options and environment reach the sandbox", async () => {
  const args = ["run", "--target", "sandbox", "--profile", "smoke", ...python];
  const { status, stdout } = await ferry(makeProject(lab), args, { env: { LAB_TOKEN: "a, {b}: $&" } });
  expect(stdout).toMatch(/^1 passed on sandbox in [\d.]+ s\n$/);
  expect(status).toBe(0);
});

test("the sandbox imports the bundle where the interpreter's path leads into the project", async () => {
  const root = makeProject({
    "lib/calc.py": "",
    "test_a.py": "import calc, os\ndef test_a(): assert calc.__file__ == os.path.abspath('lib/calc.py')",
  });
  const env = { PYTHONPATH: path.join(root, "lib") };
  expect((await ferry(root, ["run", "--target", "sandbox", ...python], { env })).stdout).toMatch(/^1 passed/);
});

test("a run that gives no coverage leaves no earlier report", async () => {
  const root = makeProject({ ...lab, "old.xml": "<coverage/>" });
  const { status } = await ferry(root, ["run", "--target", "nowhere", "--coverage-xml", "old.xml"]);
  expect([status, existsSync(path.join(root, "old.xml"))]).toEqual([2, false]);
});

test("a failure gives status 1, a summary and a JUnit report", async () => {
  const root = makeProject(lab);
  const { status, stdout } = await ferry(root, ["run", "--junit", "out/r.xml", ...python, "--", "--device-ip", "x"]);
  expect(stdout).toMatch(/^FAILED test_lab.py::test_device\n[^]*'x'[^]*\n1 failed, 1 skipped on local/);
  expect(status).toBe(1);
  const xml = readFileSync(path.join(root, "out/r.xml"), "utf8");
  expect(xml).toMatch(/<testsuite [^>]*tests="2" failures="1" errors="0"/);
  expect(xml).toContain("&lt;later");
});

test.each([
  [5, ["run", "test_lab.py::test_none"], /No test matches/],
  [5, ["run", "--", "-k", "nothing"], /No tests ran/],
  [2, ["run", "--", "--no-such-option"], /--no-such-option/],
  [2, ["run", "--covrage"], /Did you mean --coverage/],
  [2, ["run", "--profile", "smoke"], /profiles.smoke.env.TOKEN uses .* LAB_TOKEN is not set\. Set it/],
  [2, ["run", "--python", "/no/python"], /no working Python at "\/no\/python" \(from --python\)\. Correct/],
  [2, ["bundle", "--target", "sandbx"], /Unknown target "sandbx"\. Did you mean "sandbox"\?/],
])("status %i for %j", async (expected, [command = "", ...args], message) => {
  const { status, stdout, stderr } = await ferry(makeProject(lab), [command, ...python, ...args]);
  expect(stdout + stderr).toMatch(message);
  expect(status).toBe(expected);
});

test("a broken ferry.yaml leaves no earlier report standing", async () => {
  const root = makeProject({ "ferry.yaml": "bundle:\n  exlude: [a]\n", "r.xml": "<testsuites/>" });
  const { status, stderr, json } = await ferry(root, ["run", "--json", "--junit", "r.xml"]);
  expect(stderr).toBe('ferry: ferry.yaml, line 2: unknown key "exlude" in bundle. Did you mean "exclude"?\n');
  expect(status).toBe(2);
  expect(json).toMatchObject({ results: [], problems: [{ fatal: true }] });
  expect(readFileSync(path.join(root, "r.xml"), "utf8")).toContain('errors="1"');
});

test("bundle --list prints one path a line", async () => {
  const { stdout } = await ferry(makeProject(lab), ["bundle", "--list"]);
  expect(stdout).toBe("conftest.py\nferry.yaml\npytest.ini\ntest_lab.py\n");
});
