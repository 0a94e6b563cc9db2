import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { tempFolder } from "../support/cleanup";
import { ferry } from "../support/cli";
import { noStandin, profileEnv, startStandin, testTools } from "../support/databricks";
import { extended } from "../support/extended";
import { makeProject, writeFiles } from "../support/project";
import { pythons } from "../support/python";
import {
  broken,
  closings,
  conftest,
  functions,
  jupyter,
  prices,
  project,
  repeated,
  source,
  stray,
  strayCells,
} from "./notebookSamples";

interface Place {
  file: string;
  cell?: number;
  line?: number;
}

interface Run {
  results: { id: string; outcome: string; message: string; failures?: { location: Place; frames: Place[] }[] }[];
  errors: (Place & { message: string })[];
  problems: { message: string }[];
  coverage: Record<string, object>;
}

const lineOf = (text: string, mark: string): number => text.split("\n").findIndex((l) => l.endsWith(`at:${mark}`)) + 1;
const idsOf = ({ results }: Run, outcome: string): string[] =>
  results.flatMap((result) => (result.outcome === outcome ? [result.id] : [])).sort();

async function run(root: string, args: string[], python = pythons.newest) {
  const file = path.join(tempFolder(), "calls");
  const { json } = await ferry<Run>(root, ["run", "--json", "--python", python, ...args], { env: { CALLS: file } });
  return { ...json, calls: existsSync(file) ? readFileSync(file, "utf8").trim().split(/\r?\n/) : [] };
}

const failed = [
  "closing/test_arguments.py::FunctionTestCase::runTest",
  "closing/test_arguments.py::Sized[2]::test_it",
  "closing/test_calls.py::test_b",
  "closing/test_guarded.py::test_it",
  "closing/test_reused.py::test_it_",
  "closing/test_sections.py::Checks_::test_it",
  "tests/cells_test.ipynb::test_wrong",
  ...["deep", "spark", "swallowed", "wrong"].map((name) => `tests/test_prices.py::test_${name}`),
];
const passed = [
  ...Object.keys(closings).map((name) => `closing/test_${name}.py::Checks::test_it`),
  "closing/test_arguments.py::Sized::test_it",
  "closing/test_calls.py::test_a",
  "closing/test_reused.py::test_it",
  "closing/test_sections.py::Checks::listed",
  "closing/test_sections.py::Checks::test_it",
  ...["bom.py", "declared.py", "wide.ipynb"].map((name) => `saved/test_${name}::test_it`),
  "tests/cells_test.ipynb::test_rest",
  "tests/test_module.py::test_folder",
  ...["case[1]", "display", "folder", "member", "mocks", "namespace"].map(
    (name) => `tests/test_prices.py::test_${name}`,
  ),
].sort();
const calls = [...Object.keys(closings), "a", "b", "cleaned", "reused", "x", "y"].sort();

describe.each([
  ["local", "newest"],
  ["sandbox", "oldest"],
] as const)("on %s, with the %s Python and pytest", (target, python) => {
  let started: ReturnType<typeof run> | undefined;
  const ran = () => (started ??= run(makeProject(project), ["--target", target, "--coverage"], pythons[python]));
  const resultOf = async (id: string) => (await ran()).results.find((result) => result.id === id);

  test("each test runs once, between its notebook's setup and cleanup", async () => {
    const found = await ran();
    expect(idsOf(found, "failed")).toEqual(failed);
    expect(idsOf(found, "passed")).toEqual(passed);
    expect(found.calls.toSorted()).toEqual(calls);
    expect(found.problems.map(({ message }) => message)).toEqual([
      "closing/test_sections.py, line 26: code after the test runner failed. `dbutils.fs.rm` needs a Databricks target.",
    ]);
  });

  test("a failure is on its line, in the notebook that holds it", async () => {
    expect((await resultOf("tests/test_prices.py::test_wrong"))?.failures).toMatchObject([
      { location: { file: "tests/test_prices.py", line: lineOf(prices, "wrong") }, actual: "4", expected: "5" },
    ]);
    expect((await resultOf("tests/test_prices.py::test_deep"))?.failures?.[0]?.frames[0]).toMatchObject({
      file: "lib/functions.py",
      line: lineOf(functions, "explode"),
    });
    expect((await resultOf("tests/cells_test.ipynb::test_wrong"))?.failures).toMatchObject([
      { location: { cell: 4, line: 3 }, details: expect.stringContaining("cells_test.ipynb:cell 4:3") as string },
    ]);
    for (const name of ["spark", "swallowed", "parameter"]) {
      expect((await resultOf(`tests/test_prices.py::test_${name}`))?.message).toContain("needs a Databricks target");
    }
  });

  test("a broken notebook is an error on its own line, and names the cause", async () => {
    const lines = (await ran()).errors.map(({ file, line, message }) => `${file}:${line ?? ""} ${message}`).sort();
    expect(lines).toEqual(
      [
        /^broken\/back.py:6 .*cycle: broken\/test_cycle.py -> broken\/back.py -> broken\/test_cycle.py/,
        /^broken\/test_cycle.py:2 .*cycle/,
        /^broken\/test_json.ipynb: .*JSON is malformed/,
        /^broken\/test_legacy.py: .*Save it as UTF-8/,
        /^broken\/test_magic.py:2 .*%scala is not supported/,
        /^broken\/test_missing.py:6 %run .\/nowhere: notebook not found/,
        /^broken\/test_module.py:2 .*plain.py is not a notebook/,
        /^broken\/test_reaches.py:2 %run .\/test_json: .*JSON is malformed/,
        /^broken\/test_shell.py:3 .*shell command is not supported/,
        /^broken\/test_sql.py:2 .*needs a Databricks target, or pyspark/,
        /^broken\/test_syntax.py:15 SyntaxError/,
      ].map((pattern) => expect.stringMatching(pattern) as string),
    );
  });

  test("coverage has the lines and branches of notebooks that %run reaches", async () => {
    const { coverage } = await ran();
    const at = (...marks: string[]) => marks.map((mark) => lineOf(functions, mark));
    expect(coverage["lib/functions.py"]).toMatchObject({
      missing: at("guest", "unreached"),
      executedBranches: [at("fork", "member"), at("taken", "body"), at("passed", "next")],
      missingBranches: [at("fork", "guest"), at("taken", "passed"), at("passed", "unreached")],
    });
    expect(coverage["lib/deep/base.ipynb"]).toMatchObject({
      cells: [
        { cell: 2, executed: [1], missing: [] },
        { cell: 3, executed: [1], missing: [2] },
      ],
    });
  });
});

test("running one test runs only that test", async () => {
  const { results, errors, calls } = await run(makeProject(project), ["closing/test_calls.py::test_a"]);
  expect([results.map(({ id }) => id), errors, calls]).toEqual([["closing/test_calls.py::test_a"], [], ["a"]]);
});

test("a check after the runner fails the run", async () => {
  const checks = [
    ["result = 1; assert result == 2", "AssertionError"],
    ["raise ValueError('no rows')", "ValueError"],
    ["if True: sys.exit(1)", "SystemExit"],
    ["sys.exit(len('no rows'))", "SystemExit"],
    ["if pytest.main() == 0: raise ValueError('no rows')", "ValueError"],
    ["if pytest.main() == 0: sys.exit(1)", "SystemExit"],
  ] as const;
  const notebook = (check: string) =>
    source("def test_it(): pass", "import pytest, sys; result = pytest.main()", check);
  const root = makeProject(Object.fromEntries(checks.map(([check], at) => [`test_${at}.py`, notebook(check)])));
  const { status, json } = await ferry<Run>(root, ["run", "--json", "--python", pythons.newest]);
  expect(status).not.toBe(0);
  expect(json.problems.toSorted((a, b) => a.message.localeCompare(b.message))).toEqual(
    checks.map(([, error], at) => ({
      message: expect.stringContaining(`test_${at}.py, line 10: code after the test runner failed. ${error}`) as string,
      fatal: true,
    })),
  );
});

test.each(["newest", "oldest"] as const)(
  "a test that the notebook runs again runs with each value, on the %s Python",
  async (python) => {
    const { results, errors } = await run(makeProject(repeated), [], pythons[python]);
    expect(errors.map(({ file, message }) => [file, message.split("\n")[0]])).toEqual([
      ["test_sql.py", "AssertionError: no rows"],
    ]);
    expect(Object.fromEntries(results.map(({ id, outcome }) => [id, outcome]))).toEqual({
      "test_a.py::test_it": "passed",
      "test_a.py::test_it[2]": "failed",
      "test_a.py::Checks::test_n": "passed",
      "test_a.py::Checks[2]::test_n": "failed",
      "test_callable.py::test_it": "passed",
      "test_callable.py::test_it[2]": "failed",
      "test_indirect.py::test_it": "passed",
      "test_indirect.py::test_it[2]": "failed",
      "test_indirect.py::Checks::test_it": "passed",
      "test_indirect.py::Checks[2]::test_it": "failed",
      "test_loop.py::test_it": "passed",
      "test_loop.py::test_it_": "failed",
      "test_loop.py::Checks::test_it": "passed",
      "test_loop.py::Checks_::test_it": "failed",
      "test_module.py::Elsewhere::test_it": "failed",
      "test_nutter.py::Fresh::it": "passed",
      "test_nutter.py::Fresh[2]::it": "failed",
      "test_nutter.py::Kept::it": "passed",
      "test_nutter.py::Kept[2]::it": "failed",
      "test_twice.py::test_it": "passed",
      "test_twice.py::Checks::test_it": "passed",
    });
  },
);

test.each(["newest", "oldest"] as const)("no option executes a stray notebook, on the %s pytest", async (python) => {
  const root = makeProject({ ...project, "other/analysis.py": stray, "other/analysis.ipynb": strayCells });
  const words = ["tests", "other/analysis.py", "other/analysis.ipynb"];
  const found = await run(root, [...words, "--", "--doctest-modules", "-o", "python_files=*.py"], pythons[python]);
  expect(idsOf(found, "passed")).toEqual(passed.filter((id) => id.startsWith("tests/")));
  expect([found.errors, found.calls]).toEqual([[], []]);
});

test("xdist gives the same outcomes, and runs each test and each cleanup once", extended, async () => {
  const found = await run(makeProject(project), ["--", "-n", "2"], pythons.plugins);
  expect([idsOf(found, "failed"), idsOf(found, "passed"), found.calls.sort()]).toEqual([failed, passed, calls]);
  expect(found.errors).toHaveLength(Object.keys(broken).length);
  expect(found.problems).toHaveLength(1);
});

test("the archive runs notebooks", extended, async () => {
  const [root, away] = [makeProject(project), tempFolder()];
  await ferry(root, ["bundle", "--python", pythons.newest, "--out", path.join(away, "tests.pyz")]);
  const env = { ...process.env, CALLS: path.join(away, "calls") };
  const args = ["tests.pyz", "-q", "--ignore=broken"];
  const { stdout } = spawnSync(pythons.newest, args, { cwd: away, env, encoding: "utf8" });
  expect(stdout).toContain(`${failed.length} failed, ${passed.length} passed, 1 skipped`);
});

test("a notebook with 50 MB of outputs runs, in a package and with a child process", extended, async () => {
  const root = makeProject({
    "shop/__init__.py": "",
    "shop/rates.py": "RATE = 3",
    "shop/base.py": source("from .rates import RATE"),
    "shop/test_large.ipynb": jupyter(
      [
        "%run ./base",
        `
          import multiprocessing
          def test_it():
              child = multiprocessing.get_context("spawn").Process(target=print)
              child.start()
              child.join()
              assert (RATE, child.exitcode) == (3, 0)
        `,
      ],
      "x".repeat(50_000_000),
    ),
  });
  expect(idsOf(await run(root, []), "passed")).toEqual(["shop/test_large.ipynb::test_it"]);
});

test.skipIf(noStandin)("on a cluster, closing cells run nothing, and a second run sees an edit", extended, async () => {
  const standin = await startStandin({ startMs: 50, visibilityMs: 30, libraries: testTools() });
  const file = path.join(tempFolder(), "calls");
  const root = makeProject({
    ...project,
    "conftest.py": conftest.replace('os.environ["CALLS"]', JSON.stringify(file)),
    "ferry.yaml": `targets: { dev: { type: databricks, cluster: ${standin.clusterId} } }`,
    "closing/test_live.py": source("%run ./value", "def test_it():\n    assert VALUE == 1 and dbutils.fs.ls"),
    "closing/value.ipynb": jupyter(["VALUE = 1"]),
  });
  const onCluster = async (word: string) => {
    const args = ["run", word, "--json", "--target", "dev", "--python", pythons.newest];
    return (await ferry<Run>(root, args, { env: profileEnv(standin) })).json;
  };
  const live = "closing/test_live.py::test_it";
  const expected = [...passed.filter((id) => id.startsWith("closing/")), live].sort();
  expect(idsOf(await onCluster("closing"), "passed")).toEqual(expected);
  expect(readFileSync(file, "utf8").trim().split("\n").sort()).toEqual(calls);
  writeFiles(root, { "closing/value.ipynb": jupyter(["VALUE = 2"]) });
  expect(idsOf(await onCluster(live), "failed")).toEqual([live]);
});
