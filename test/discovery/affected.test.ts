import { expect, test } from "vitest";
import { AffectedTests } from "../../src/discovery/affected/affected";
import { takeSnapshot } from "../../src/run/watch/files";
import { Outputs } from "../../src/run/watch/outputs";
import { type Files, makeProject } from "../support/project";

async function affectedIn(content: Files) {
  const project = { root: makeProject(content), config: {} };
  const { files } = await takeSnapshot(project);
  const tests = new AffectedTests();
  return (file: string) => tests.by({ project, args: [], files, changed: [file], known: [] });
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

test("a file that every run writes stops counting as a save", () => {
  const files = ["generated.py", "out.csv"];
  const outputs = new Outputs(makeProject({ "generated.py": "a = 1\n" }));
  expect(outputs.sift(files, () => false)).toEqual(files);
  expect(outputs.sift(files, () => false)).toEqual([]);
});
