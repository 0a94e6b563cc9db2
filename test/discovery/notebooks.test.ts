import { copyFileSync, truncateSync } from "node:fs";
import path from "node:path";
import { beforeAll, expect, test } from "vitest";
import { AffectedTests } from "../../src/discovery/affected/affected";
import { discoverStatic } from "../../src/discovery/static";
import { takeSnapshot } from "../../src/run/watch/files";
import { tempFolder } from "../support/cleanup";
import { jupyterNotebook, sourceNotebook } from "../support/notebookFiles";
import { makeProject } from "../support/project";

let assets: string;
beforeAll(() => {
  assets = tempFolder();
  for (const name of ["web-tree-sitter", "tree-sitter-python"])
    copyFileSync(`node_modules/${name}/${name}.wasm`, path.join(assets, `${name}.wasm`));
});

async function parse(root: string): Promise<{ tests: string[]; errors: string[] }> {
  const files = await discoverStatic({ root, config: {} }, [], assets);
  return {
    tests: files.flatMap(({ nodes }) =>
      nodes
        .filter(({ kind }) => kind === "test")
        .map(({ id, definedIn = "", line = 0, fixtures = {} }) =>
          [id, `${definedIn}:${line}`, ...Object.values(fixtures)].join(" "),
        ),
    ),
    errors: files.flatMap(({ errors }) => errors.map(({ file, line = 0, message }) => `${file}:${line} ${message}`)),
  };
}

const one = "def test_it(): pass";

test("a notebook is a test file by its name alone, however it was saved", async () => {
  const root = makeProject({
    "pytest.ini": "[pytest]\npython_files = check_*.py",
    "A_TEST.py": Buffer.from(`\uFEFF${sourceNotebook(one).replaceAll("\n", "\r\n")}`, "utf16le"),
    "Test_b.ipynb": Buffer.from(`\uFEFF${jupyterNotebook(["# Title\ndef test_no(): pass", one]).toString()}`),
    "test_nan.ipynb": `{"cells": [{"cell_type": "code", "source": "def test_NaN(): '\\"'", "outputs": [NaN]}]}`,
    "check_notebook.py": sourceNotebook(one),
    "test_plain.py": one,
    "analysis.ipynb": jupyterNotebook([one]),
    ".ipynb_checkpoints/test_b.ipynb": jupyterNotebook([one]),
  });
  expect(await parse(root)).toEqual({
    tests: ["A_TEST.py::test_it :2", "Test_b.ipynb::test_it :3", "test_nan.ipynb::test_NaN :1"],
    errors: [],
  });
});

test("a __main__ guard holds in a notebook, and not in a module", async () => {
  const guarded = `if __name__ == "__main__":\n    ${one}`;
  const root = makeProject({ "test_a.py": sourceNotebook(guarded), "test_b.py": guarded });
  expect((await parse(root)).tests).toEqual(["test_a.py::test_it :3"]);
});

test("magics hide no test, and what only looks like one stays Python", async () => {
  const cells = [
    "%sql\nselect 'it''s (",
    "%%markdown\ndef test_no(): pass",
    "%pip install a \\\n  b\nif True:\n    !ls\n    %time f()\nx = (1\n  %run)\ny = '''\n%run ./none\n'''",
    "%python\n  def test_indented(): pass",
    one,
  ];
  const root = makeProject({ "test_a.ipynb": jupyterNotebook(cells), "test_b.py": sourceNotebook(...cells) });
  const { tests, errors } = await parse(root);
  expect(tests.map((line) => line.replace(/ .*/, ""))).toEqual(
    ["test_a.ipynb", "test_b.py"].flatMap((file) => [`${file}::test_indented`, `${file}::test_it`]),
  );
  expect(errors).toEqual([]);
});

test("%run brings tests, bases and fixtures, and what it runs sees its caller's names", async () => {
  const root = makeProject({
    "lib/my base.ipynb": jupyterNotebook(["%run ./common", "class _Base(TestCase):\n    def test_base(self): pass"]),
    "lib/common.py": sourceNotebook("from unittest import TestCase\nimport pytest\n@pytest.fixture\ndef db(): pass"),
    "lib/cases.py": sourceNotebook("%run ./common", "class Cases(_Base): pass\ndef test_over(): pass"),
    "tests/test_a.py": sourceNotebook(
      '%run "../lib/my base" $size="1"',
      "%run\n/Workspace/Repos/me/project/lib/cases",
      "def test_over(db): pass",
    ),
  });
  expect(await parse(root)).toEqual({
    tests: [
      "tests/test_a.py::_Base::test_base lib/my base.ipynb:3",
      "tests/test_a.py::Cases::test_base lib/my base.ipynb:3",
      "tests/test_a.py::test_over :11 lib/common.py",
    ],
    errors: [],
  });
});

test("a broken %run is an error on its line, and a broken .ipynb on that file alone", async () => {
  const root = makeProject({
    "test_cycle.py": sourceNotebook("%run ./loop"),
    "loop.ipynb": jupyterNotebook(["# Title", "%run ./test_cycle"]),
    "test_missing.py": sourceNotebook("pass", "%run ./gone", "%run ./plain", "%run ./a b"),
    "plain.py": "",
    "test_cut.ipynb": '{"cells": [',
    "test_huge.ipynb": "",
    "test_old.ipynb": '{"worksheets": []}',
    "test_syntax.ipynb": jupyterNotebook([one, "x = 1\ny = ("]),
  });
  truncateSync(path.join(root, "test_huge.ipynb"), 201 * 2 ** 20);
  const { tests, errors } = await parse(root);
  expect(tests).toEqual(["test_syntax.ipynb::test_it :1"]);
  expect(errors).toEqual(
    [
      "test_cut.ipynb:1 Cannot parse test_cut.ipynb: it is not a valid .ipynb notebook: its JSON is malformed",
      "test_cycle.py:2 loop.ipynb, cell 2, line 1: %run ./test_cycle makes a cycle: test_cycle.py -> loop.ipynb -> test",
      "test_huge.ipynb:1 Cannot parse test_huge.ipynb: it is larger than 200 MB. Clear its outputs",
      "test_missing.py:6 %run ./gone: notebook not found.",
      "test_missing.py:10 %run ./plain: plain.py is not a notebook.",
      "test_missing.py:14 %run does not understand `b`.",
      "it has no list of `cells`",
      "test_syntax.ipynb:3 Cannot parse test_syntax.ipynb, cell 2, line 2: a bracket is never closed.",
      "loop.ipynb:2 test_cycle.py:2: %run ./loop makes a cycle",
    ].map((start): unknown => expect.stringContaining(start)),
  );
});

test("a change to a notebook affects those that run it, and no others", async () => {
  const root = makeProject({
    "shop.py": "",
    "lib/deep.ipynb": jupyterNotebook(["import shop"]),
    "lib/my functions.py": sourceNotebook("%run ./deep"),
    "Test_a.py": sourceNotebook("%run './lib/my functions'"),
    "test_b.ipynb": jupyterNotebook(["%run ./deleted"]),
    "test_plain.py": "",
    "analysis.ipynb": jupyterNotebook(["import shop"]),
  });
  const project = { root, config: {} };
  const { files } = await takeSnapshot(project);
  const expected = {
    "shop.py": ["Test_a.py"],
    "lib/deep.ipynb": ["Test_a.py"],
    "lib/my functions.py": ["Test_a.py"],
    "deleted.ipynb": ["test_b.ipynb"],
    "test_b.ipynb": ["test_b.ipynb"],
    "analysis.ipynb": [],
  };
  for (const [file, tests] of Object.entries(expected))
    expect(await new AffectedTests().by({ project, args: [], files, changed: [file], known: [] }), file).toEqual(tests);
});
