import { execFileSync } from "node:child_process";
import { readFileSync, rmSync } from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { ferry } from "../support/cli";
import { outcomes, type DiscoverJson, type RunJson } from "../support/json";
import { makeProject } from "../support/project";
import { environment, pythons } from "../support/python";
import { base, chain, faults, imported, namesakes, reference, rules } from "./nutterNotebooks";

const withNutter = environment("nutter", ["pytest", "coverage", "nutter", "xmlschema"]);
const schema = fileURLToPath(new URL("reports/junit.xsd", import.meta.url));
const notebooks = { "base.py": base, "test_rules.py": rules };

/** Validates a report, and prints each case as Nutter's results have it. */
const readReport = `
import json, sys, xmlschema, xml.etree.ElementTree as tree
xmlschema.validate("report.xml", sys.argv[1])
print(json.dumps([
    [case.get("name"), case.find("failure") is None and case.find("error") is None,
     [tag.get("value") for tag in case.findall("properties/property[@name='tag']")]]
    for case in tree.parse("report.xml").iter("testcase") if case.get("classname").startswith("test_rules.")
]))
`;

function takeCalls(root: string): string[] {
  const file = path.join(root, "calls.log");
  const calls = readFileSync(file, "utf8").trim().split(/\r?\n/);
  rmSync(file);
  return calls;
}

async function run(root: string, python: string, ...args: string[]) {
  const env = { CALLS: path.join(root, "calls.log") };
  const { json, status, stderr } = await ferry<RunJson>(root, ["run", "--json", "--python", python, ...args], { env });
  expect(json.errors, stderr).toEqual([]);
  expect(json.notRun).toEqual([]);
  return { ...json, status, calls: takeCalls(root) };
}

function python(root: string, ...args: string[]): unknown {
  const env = { ...process.env, CALLS: path.join(root, "calls.log") };
  return JSON.parse(execFileSync(withNutter, ["-W", "ignore", "-c", ...args], { cwd: root, env, encoding: "utf8" }));
}

/** Each result that is not a pass, with the comment on the line that it points to. */
function faultsOf(root: string, { results }: RunJson): string[] {
  return results
    .filter(({ outcome }) => outcome !== "passed")
    .map(({ id, outcome, location }) => {
      const line = location && readFileSync(path.join(root, location.file), "utf8").split("\n")[location.line - 1];
      return `${id.replace(/^.*?::/, "")} ${outcome} at ${line?.split("# ")[1] ?? "no line"}`;
    });
}

test("outcomes, tags and the order of calls are the real package's, whether or not it is installed", async () => {
  const real = makeProject(notebooks);
  const expected = python(real, reference);
  const calls = takeCalls(real);
  expect(calls).toContain("after_steps");
  expect(calls).not.toContain("never");

  for (const interpreter of [withNutter, pythons.randomly]) {
    const root = makeProject(notebooks);
    const ran = await run(root, interpreter, "--junit", "report.xml");
    expect(ran.calls).toEqual(calls);
    expect(python(root, readReport, schema)).toEqual(expected);
    expect(faultsOf(root, ran)).toEqual([
      "Rules::argument failed at argument",
      "Rules::early failed at early",
      "Rules::late failed at late",
      "Rules::skip failed at skip",
      "Rules::unasserted failed at unasserted",
      "Rules::wrong failed at wrong",
      "NoArguments::inherited failed at inherited",
    ]);
  }
});

test("one case runs alone, and a project keeps its own runtime and common beside the package", async () => {
  const root = makeProject({
    ...notebooks,
    ...namesakes,
    "test_rules.py": rules.replace(/from runtime.runner[^]*/, ""),
  });
  const ran = await run(root, withNutter, "--target", "sandbox", "test_rules.py::Rules::steps", "own_test.ipynb");
  expect(outcomes(ran)).toEqual({
    "own_test.ipynb::InJupyter::own_packages": "passed",
    "test_rules.py::Rules::steps": "passed",
  });
  const steps = ["before_steps", "run_steps", "assertion_steps", "after_steps"];
  expect(ran.calls).toEqual(["Rules.before_all", ...steps, "Rules.after_all, 0 failed"]);

  await ferry(root, ["bundle", "--out", "tests.pyz", "--python", pythons.newest]);
  expect(execFileSync(pythons.newest, ["tests.pyz", "-k", "InJupyter"], { cwd: root, encoding: "utf8" })).toContain(
    "1 passed",
  );
});

test.each([
  ["on the oldest Python and pytest", () => pythons.oldest, ""],
  ["when a conftest has imported the package", () => withNutter, "import runtime.nutterfixture"],
])("a broken fixture is never green, and no instance is lost, %s", async (_, interpreter, conftest) => {
  const root = makeProject({ "base.py": base, "test_faults.py": faults, "conftest.py": conftest });
  const ran = await run(root, interpreter());
  expect(faultsOf(root, ran)).toEqual([
    "Before::a errored at before_all",
    "Before::b errored at before_all",
    "NoSuper::a errored at no super",
    "Twice[2]::a failed at twice",
    "After::a errored at after_all",
    "NeverMade::a errored at never made",
    "Async::a failed at async",
    "test_judges_for_itself failed at judges",
  ]);
  expect(ran.results.filter(({ outcome }) => outcome === "passed").map(({ id }) => id)).toEqual([
    "test_faults.py::Twice::a",
    "test_faults.py::Again[2]::first",
    "test_faults.py::Again::second",
  ]);
  expect(ran.calls).toEqual(["Before.before_all"]);
});

test("xdist runs notebooks side by side, and each one whole and in order", async () => {
  const root = makeProject({ "test_a.py": chain, "test_b.py": chain });
  const ran = await run(root, pythons.plugins, "--", "-n", "2");
  expect(ran.results.map(({ outcome }) => outcome)).toEqual(Array(20).fill("passed"));
  expect(ran.calls.sort()).toEqual(["gw0", "gw1"]);
});

test("parsing finds the cases that pytest collects, on the same lines", async () => {
  const root = makeProject({
    ...notebooks,
    ...namesakes,
    "test_rules.py": rules.replace(/from runtime.runner[^]*/, "Middle().execute_tests()  # Shared()"),
    "test_imported.py": imported,
    "checks.py": base.replace(/^.*\n/, ""),
    "conftest.py": "import pytest\n@pytest.fixture(autouse=True)\ndef clean(): pass",
  });
  const discover = async (...args: string[]) => {
    const { json } = await ferry<DiscoverJson>(root, ["discover", "--json", "--python", pythons.newest, ...args]);
    expect(json.errors).toEqual([]);
    return json.tests;
  };
  const parsed = await discover("--static");
  expect(parsed).toEqual(await discover());
  expect([...new Set(parsed.map(({ id }) => id.replace(/::\w+$/, "")))]).toEqual([
    "own_test.ipynb::InJupyter",
    "test_imported.py::Unused",
    "test_imported.py::TestChild",
    "test_rules.py::Rules",
    "test_rules.py::Middle",
    "test_rules.py::Arguments",
    "test_rules.py::NoArguments",
  ]);
});
