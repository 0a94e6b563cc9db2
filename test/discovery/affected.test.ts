import { expect, test } from "vitest";
import { AffectedTests } from "../../src/discovery/affected/affected";
import { takeSnapshot } from "../../src/run/watch/files";
import { Outputs } from "../../src/run/watch/outputs";
import { type Files, makeProject, writeFiles } from "../support/project";

async function affectedIn(content: Files, known: string[] = []) {
  const project = { root: makeProject(content), config: {} };
  const { files } = await takeSnapshot(project);
  const tests = new AffectedTests();
  return (file: string) => tests.by({ project, args: [], files, changed: [file], known });
}

test("follows imports and fixtures, and runs everything when it cannot", async () => {
  const by = await affectedIn({
    "pytest.ini": "[pytest]\naddopts = -p early\n",
    "early.py": "",
    "conftest.py": "pytest_plugins = [\n  'plugin',  # ours\n]\n",
    "plugin.py": "import behind_plugin\n",
    "src/shop/__init__.py": "",
    "src/shop/cart.py": "def total():\n    from .money import (  # (all)\n        tax,\n        rates as r)\n",
    "src/shop/money/__init__.py": "from .. import base\n",
    "src/shop/money/rates.py": "",
    "src/shop/json.py": "",
    "src/shop/db.py": "",
    "tests/test_cart.py": "import json, shop.cart as cart\n",
    "tests/test_patch.py": "def test(:\n    patch('shop.mail.send')\n",
    "tests/db/conftest.py": "from shop import \\\n  db\n",
    "tests/db/test_db.py": "",
  });
  const [cart, db, patch] = ["tests/test_cart.py", "tests/db/test_db.py", "tests/test_patch.py"];
  const expected = {
    "src/shop/money/rates.py": [cart],
    "src/shop/base.py": [cart],
    "src/shop/mail.py": [patch],
    "src/shop/db.py": [db],
    "src/shop/__init__.py": [db, cart, patch],
    "src/shop/json.py": [],
    "tests/db/conftest.py": [db],
    [cart]: [cart],
    "tests/test_deleted.py": [],
    "README.md": [],
    "docs/guide.rst": [],
    "behind_plugin.py": "all",
    "early.py": "all",
    "pytest.ini": "all",
    "tests/data/page.md": "all",
    "rates.csv": "all",
  };
  for (const [file, tests] of Object.entries(expected)) expect(await by(file), file).toEqual(tests);
});

test("dynamic imports and subprocesses depend on every module", async () => {
  const by = await affectedIn({
    "tool.py": "",
    "loader.py": "import importlib\nload = lambda name: importlib.import_module(name)\n",
    "test_dynamic.py": "import loader\n",
    "test_named.py": "import importlib\nimportlib.import_module('os')\n",
    "test_process.py": "import subprocess\n",
  });
  expect(await by("tool.py")).toEqual(["test_dynamic.py", "test_process.py"]);
  expect(await by("test_named.py")).toEqual(["test_named.py"]);
});

test.each([
  ["addopts = --doctest-modules", ["guide.txt", "test_process.py", "tool.py"]],
  ["python_files = *.py", ["guide.txt", "test_process.py", "tool.py"]],
])("a module that holds tests is still a library (%s)", async (setting, expected) => {
  const by = await affectedIn(
    { "pytest.ini": `[pytest]\n${setting}\n`, "tool.py": "", "guide.txt": "", "test_process.py": "import subprocess" },
    ["tool.py", "guide.txt", "test_process.py"],
  );
  expect(await by("tool.py")).toEqual(expected);
  expect(await by("test_process.py")).toEqual(["test_process.py"]);
});

test("files that are loaded by their path or their place count", async () => {
  const by = await affectedIn({
    "setup.py": "open('CHANGELOG.md')",
    "shop/__init__.py": "",
    "lib/renamed/__init__.py": "",
    "tests/shared.py": "",
    "tests/test_page.py": "import shop, shared\nAppTest.from_file('pages/1_home.py')",
    "tests/test_process.py": "import subprocess",
    "tests/test_readme.py": "(ROOT / 'README.md').read_text()",
    "tests/test_release.py": "import release",
  });
  const [page, process] = ["tests/test_page.py", "tests/test_process.py"];
  const expected = {
    "pages/1_home.py": [page, process],
    "tests/shared.py": [page, process],
    ".github/scripts/release.py": [process, "tests/test_release.py"],
    "README.md": [process, "tests/test_readme.py"],
    "CHANGELOG.md": [],
    "shop/CONTRIBUTING.md": [],
    "shop/run.log": [],
    "shop/unused.py": [process],
    "shop/prompts/system.md": "all",
    "shop/migrations/0002_price.py": "all",
    "dags/nightly.py": "all",
    "tests/cases/long_line.py": "all",
    "tests/data/LICENSE": "all",
    "lib/renamed/core.py": "all",
  };
  for (const [file, tests] of Object.entries(expected)) expect(await by(file), file).toEqual(tests);
});

test("removing a hook of the whole session from a conftest runs everything", async () => {
  const root = makeProject({ "db/conftest.py": "def pytest_configure(): pass", "db/test_db.py": "", "test_a.py": "" });
  const [project, tests] = [{ root, config: {} }, new AffectedTests()];
  tests.prepare(root, (await takeSnapshot(project)).files);
  writeFiles(root, { "db/conftest.py": "" });
  const { files } = await takeSnapshot(project);
  expect(await tests.by({ project, args: [], files, changed: ["db/conftest.py"], known: [] })).toBe("all");
});

test("Django loads modules that nothing imports", async () => {
  const by = await affectedIn({ "manage.py": "", "polls/__init__.py": "", "test_it.py": "import polls.forms" });
  expect([await by("polls/admin.py"), await by("polls/forms.py")]).toEqual(["all", ["test_it.py"]]);
});

test("a doctest file that is saved during a run counts, and source that stops counting is named", () => {
  const root = makeProject({});
  const dropped: string[] = [];
  const outputs = new Outputs(root, (file) => dropped.push(file));
  expect(outputs.sift(["guide.md"], () => false)).toEqual(["guide.md"]);
  const counted = [1, 2, 3, 4].flatMap((value) => {
    writeFiles(root, { "price.py": `value = ${value}` });
    return outputs.sift(["price.py"], () => false);
  });
  expect([counted.length, dropped]).toEqual([3, ["price.py"]]);
});

test("a file that every run writes stops counting as a save", () => {
  const files = ["generated.py", "out.csv"];
  const outputs = new Outputs(makeProject({ "generated.py": "a = 1\n" }));
  expect(outputs.sift(files, () => false)).toEqual(files);
  expect(outputs.sift(files, () => false)).toEqual([]);
});
