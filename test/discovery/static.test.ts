import { copyFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { discoverStatic, type StaticFile } from "../../src/discovery/static";
import { loadProject } from "../../src/project/project";
import { tempFolder } from "../support/cleanup";
import { dedent, makeProject } from "../support/project";
import { drawIds, examples, makeExample } from "./projects";

let assets: string;
beforeAll(() => {
  assets = tempFolder();
  for (const name of ["web-tree-sitter", "tree-sitter-python"]) {
    copyFileSync(
      new URL(`../../node_modules/${name}/${name}.wasm`, import.meta.url),
      path.join(assets, `${name}.wasm`),
    );
  }
});

async function parse(root: string, args: string[] = []): Promise<StaticFile[]> {
  return discoverStatic(await loadProject(root), args, assets);
}

const idsIn = (files: StaticFile[]): string[] => files.flatMap(({ nodes }) => nodes.map(({ id }) => id));

test.each(examples)("$name", async (example) => {
  expect(drawIds(idsIn(await parse(makeExample(example), example.args)))).toBe(dedent(example.tree));
});

test("a node has its line, its marks, the file that defines it and the fixtures that it gets", async () => {
  const files = await parse(
    makeProject({
      "conftest.py": "import pytest\n@pytest.fixture\ndef db(url): pass\n@pytest.fixture\ndef url(): pass",
      "base.py": "class Base:\n\n    def test_a(self, db): pass",
      "test_a.py": `
        import pytest
        from base import Base
        pytestmark = pytest.mark.gpu
        @pytest.fixture
        def url(): pass
        @pytest.mark.slow
        class TestA(Base): pass`,
    }),
  );
  expect(files[0]?.nodes.at(-1)).toEqual({
    id: "test_a.py::TestA::test_a",
    parent: "test_a.py::TestA",
    name: "test_a",
    kind: "test",
    definedIn: "base.py",
    line: 3,
    marks: ["slow", "gpu"],
    fixtures: { db: "conftest.py", url: "test_a.py" },
  });
});

test("each root of a monorepo has its own config, and ids start at the project", async () => {
  const both = "def test_it(): pass\ndef check_it(): pass";
  const root = makeProject({
    "api/pytest.ini": "[pytest]\npython_functions = check",
    "api/tests/test_a.py": both,
    "web/pyproject.toml": '[tool.pytest.ini_options]\ntestpaths = ["unit"]',
    "web/unit/test_a.py": both,
    "web/manual/test_b.py": both,
    "test_top.py": both,
  });
  expect(idsIn(await parse(root))).toEqual([
    "test_top.py::test_it",
    "api/tests/test_a.py::check_it",
    "web/unit/test_a.py::test_it",
  ]);
});

test.each([
  ["pyproject.toml", "[tool.pytest", /pyproject\.toml/],
  ["pyproject.toml", "[tool.pytest]\na = 1\n[tool.pytest.ini_options]\nb = 1", /keep one/],
  ["pytest.toml", 'testpaths = ["a"]', /under \[pytest\]/],
  ["setup.cfg", "[pytest]\ntestpaths = a", /\[tool:pytest\]/],
  ["pytest.ini", "[pytest]\ntestpaths", /unexpected line/],
])("a %s that pytest refuses is reported, and the tests stay: %j", async (file, text, message) => {
  const files = await parse(makeProject({ [file]: text, "test_a.py": "def test_a(): pass" }));
  expect(idsIn(files)).toEqual(["test_a.py::test_a"]);
  expect(files.flatMap(({ errors }) => errors)).toEqual([{ file, message: expect.stringMatching(message) as string }]);
});

describe("while a file is half typed", () => {
  const before = "import pytest\ndef test_before(): pass\nclass TestA:\n    def test_first(self):\n        pass\n";
  const after = '\n    def test_last(self):\n        """Doc."""\n\n@pytest.mark.slow\ndef test_after():\n    pass\n';
  const others = ["test_before", "TestA::test_first", "TestA::test_last", "test_after"].map((id) => `test_a.py::${id}`);

  test.each([
    '    @pytest.mark.parametrize("a, b", [(1, {"k": 2})])\n    async def test_new(self, a: int, b) -> None:\n        pass',
    '    def test_new(self):\n        """Says why."""\n        with open(f"{a[0]!r}") as f:\n            x = [n for n in f]',
    "    if a:\n        b = 1 + \\\n  2\n    else:\n        from c import (d, e)",
    "    try:\n        import a.b\n    except (A, B):\n        c = lambda: 0",
  ])("the other tests stay at every keystroke of %j", async (typed) => {
    const root = makeProject();
    for (let length = 0; length <= typed.length; length++) {
      writeFileSync(path.join(root, "test_a.py"), before + typed.slice(0, length) + after);
      expect(idsIn(await parse(root)), typed.slice(0, length)).toEqual(expect.arrayContaining(others));
    }
  });

  test("the unfinished test is listed, and the fault has its line", async () => {
    const [file] = await parse(makeProject({ "test_a.py": `${before}    def test_new(self, ${after}` }));
    expect(file?.nodes.map(({ name }) => name)).toContain("test_new");
    expect(file?.errors).toMatchObject([{ line: 6, message: "Cannot parse test_a.py:6: a bracket is never closed." }]);
  });
});
