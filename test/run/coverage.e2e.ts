import { readdirSync } from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { loadProject } from "../../src/project/project";
import { everything } from "../../src/protocol/job";
import { RunRecord } from "../../src/run/record";
import { Runner } from "../../src/run/runner";
import { tempFolder } from "../support/cleanup";
import { cliPath, ferry } from "../support/cli";
import { extended } from "../support/extended";
import type { RunJson } from "../support/json";
import { type Files, makeProject } from "../support/project";
import { pythons } from "../support/python";
import { python, readReport, shop } from "./coverageSamples";

const measure = (root: string, interpreter: string, target = "local") =>
  ferry<RunJson>(root, ["run", "--coverage", "--json", "--python", interpreter, "--target", target]);

const child = {
  "shop/child.py": "def work(n):\n    if n:\n        return 1\n    return 2\n",
  "tests/test_child.py": `
    import multiprocessing, subprocess, sys, threading
    from shop.child import work
    def test_process():
        process = multiprocessing.get_context("spawn").Process(target=work, args=(1,))
        process.start()
        process.join()
    def test_subprocess():
        subprocess.run([sys.executable, "-c", "from shop.child import work; work(0)"], check=True)
    def test_thread():
        from shop.prices import price
        thread = threading.Thread(target=price, args=(5, True))
        thread.start()
        thread.join()
  `,
};

interface Case {
  name: string;
  files: Files;
  target?: string;
  /** What `coverage run` needs to measure the same. */
  flags?: string[];
  parallel?: boolean;
}

const cases: Case[] = [
  { name: "no config", files: {}, flags: ["--branch", "--source=."] },
  {
    name: ".coveragerc with source, omit, exclusions, partial branches and contexts",
    target: "sandbox",
    files: {
      ".coveragerc": `
        [run]
        branch = true
        source = shop
        omit = */generated.py
        dynamic_context = test_function
        [report]
        exclude_lines = raise NotImplementedError
        partial_branches = if member
      `,
    },
  },
  {
    name: "setup.cfg with include",
    files: { "setup.cfg": "[coverage:run]\ninclude = shop/*\n[coverage:report]\nomit = shop/gen*\n" },
    flags: ["--branch"],
  },
  {
    name: "pyproject.toml with relative_files and subprocesses",
    target: "sandbox",
    parallel: true,
    files: {
      ...child,
      "pyproject.toml":
        '[tool.coverage.run]\nbranch = true\nsource = ["shop"]\nrelative_files = true\npatch = ["subprocess"]\n',
    },
  },
  {
    name: "multiprocessing and threads, where the config asks for lines alone",
    parallel: true,
    files: { ...child, ".coveragerc": "[run]\nsource = shop\nparallel = true\nconcurrency = multiprocessing,thread\n" },
  },
  {
    name: "an installed copy that [paths] maps to the source",
    target: "sandbox",
    files: {
      ".coveragerc": "[run]\nbranch = true\nsource_pkgs = kit\n[paths]\nkit =\n  src/kit\n  */site-packages/kit\n",
      "pytest.ini": "[pytest]\npythonpath = lib/site-packages\n",
      "src/kit/__init__.py": "def f(x):\n    if x:\n        return 1\n",
      "lib/site-packages/kit/__init__.py": "def f(x):\n    if x:\n        return 1\n",
      "ferry.yaml": "bundle:\n  include: [lib/**]\n",
      "tests/test_kit.py": "import kit\ndef test_kit(): kit.f(0)\n",
    },
  },
];

describe("coverage equals coverage.py's own report", () => {
  test.for(cases)("$name", async ({ files, target, flags = [], parallel }) => {
    const [root, data] = [makeProject({ ...shop, ...files }), tempFolder()];
    const run = await measure(root, pythons.newest, target);
    expect(run.json.problems).toEqual([]);
    expect(readdirSync(root).filter((name) => /^\.coverage(\.|$)/.test(name))).toEqual([]);
    await python(pythons.newest, root, data, "coverage", "run", ...flags, "-m", "pytest");
    if (parallel) await python(pythons.newest, root, data, "coverage", "combine");
    await python(pythons.newest, root, data, "coverage", "json", "-o", path.join(data, "own.json"));
    expect(run.json.coverage).toEqual(readReport(path.join(data, "own.json")));
  });

  test("xdist's workers, with pytest-cov in addopts", extended, async () => {
    const root = makeProject({
      ...shop,
      "pytest.ini": "[pytest]\naddopts = -n2 --cov=shop --cov-branch\n",
      "x.py": "x = 1\n",
    });
    const data = tempFolder();
    const run = await measure(root, pythons.plugins);
    await python(pythons.plugins, root, data, "pytest", "-n0", `--cov-report=json:${path.join(data, "own.json")}`);
    expect(run.json.coverage).toEqual(readReport(path.join(data, "own.json")));
  });
});

test("files that were never imported are at 0% in every layout, also when the last test kills Python", async () => {
  const root = makeProject({
    "pytest.ini": "[pytest]\npythonpath = src\n",
    ".coveragerc": "[run]\nomit = src/pkg/omitted.py\n",
    "flat.py": "x = 1\n",
    "src/pkg/__init__.py": "",
    "src/pkg/never.py": "x = 1\n",
    "src/pkg/omitted.py": "x = 1\n",
    "src/space/deep/never.py": "x = 1\n",
    "space2/used.py": "def f():\n    return 1\n",
    "space2/deep/never.py": "x = 1\n",
    "docs/conf.py": "x = 1\n",
    ".venv/pyvenv.cfg": "",
    ".venv/lib/site-packages/other/__init__.py": "x = 1\n",
    "test_a.py": `
      import os
      from space2.used import f
      def test_before(): f()
      def test_dies(): os._exit(3)
    `,
  });
  const { coverage } = (await measure(root, pythons.newest)).json;
  const never = { executed: [], missing: [1] };
  const expected = {
    "flat.py": never,
    "src/pkg/__init__.py": { executed: [], missing: [] },
    "src/pkg/never.py": never,
    "src/space/deep/never.py": never,
    "space2/used.py": { executed: [1, 2], missing: [] },
    "space2/deep/never.py": never,
    "test_a.py": {},
  };
  expect(coverage).toMatchObject(expected);
  expect(Object.keys(coverage).sort()).toEqual(Object.keys(expected).sort());
});

test("lines reached between two crashes count, though each process began with the same imports", async () => {
  const root = makeProject({
    "pytest.ini": "[pytest]\n",
    "calc.py": "def one():\n    return 1\ndef two():\n    return 2\n",
    "test_a.py": `
      import calc, os
      def test_one(): calc.one()
      def test_dies(): os._exit(3)
      def test_two(): calc.two()
      def test_dies_too(): os._exit(3)
    `,
  });
  const { coverage } = (await measure(root, pythons.newest)).json;
  expect(coverage["calc.py"]).toMatchObject({ executed: [1, 2, 3, 4], missing: [] });
});

test("a broken coverage config is named, and one that measures nothing is pointed out", extended, async () => {
  const broken = await measure(makeProject({ ...shop, ".coveragerc": "[run]\nbranch = perhaps\n" }), pythons.newest);
  expect(broken.stderr).toMatch(/coverage config: .*\.coveragerc.*perhaps/);
  expect(broken.stderr).not.toContain("Traceback");
  const empty = await measure(makeProject({ ...shop, ".coveragerc": "[run]\nsource = shoq\n" }), pythons.newest);
  expect(empty.json.problems).toMatchObject([{ message: expect.stringContaining("measured no file") as string }]);
});

test("each test is credited with the lines that it reached, also in a subprocess", async () => {
  const root = makeProject({ ...shop, ...child, ".coveragerc": "[run]\nbranch = true\npatch = subprocess\n" });
  const project = await loadProject(root);
  project.config.targets = { here: { type: "sandbox", dir: tempFolder() } };
  const runner = new Runner({
    assets: path.dirname(cliPath),
    python: () => Promise.resolve(pythons.newest),
    log: () => undefined,
  });
  const record = new RunRecord();
  const request = { project, mode: "run", target: "here", selection: everything, coverage: true } as const;
  try {
    for await (const update of runner.run(request, new AbortController().signal)) record.add(update);
  } finally {
    await runner.dispose();
  }
  const byTest = (name: string) => record.coverage.find(({ file }) => file === name)?.byTest;
  expect(byTest("shop/prices.py")).toEqual({
    "tests/test_prices.py::test_many": [4, 7, 8, 10, 12],
    "tests/test_prices.py::test_few": [4, 8, 10, 12],
    "tests/test_prices.py::test_rest": [15, 16, 19, 20],
    "tests/test_child.py::test_thread": [4, 8, 9, 10, 12],
  });
  expect(byTest("shop/child.py")).toEqual({
    "tests/test_child.py::test_process": [1, 2, 3],
    "tests/test_child.py::test_subprocess": [1, 2, 4],
  });
});
