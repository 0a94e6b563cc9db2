import { expect, test } from "vitest";
import { placesToCollect } from "../../../src/editor/discovery/impact";
import { collection, node, suiteOf } from "../tree/samples";

const files = { "tests/test_a.py": [node("a")], "tests/test_heir.py": [node("b", { definedIn: "tests/base.py" })] };

test.each([
  ["tests/test_a.py", ["tests/test_a.py"]],
  ["tests/deep/conftest.py", ["tests/deep"]],
  ["tests/base.py", ["tests/test_heir.py"]],
  ["lib/pyproject.toml", [""]],
  ["ferry.yaml", [""]],
  [".venv/pyvenv.cfg", [""]],
  [".tox/py313/pyvenv.cfg", []],
  ["env/lib/site-packages/x/conftest.py", []],
  ["src/shop.py", []],
  ["notes.txt", []],
])("saving %s collects %j", (file, places) => {
  expect(placesToCollect(file, suiteOf(files), false)).toEqual(places);
});

test("saving a module tries again the files that it may have broken", () => {
  const suite = suiteOf(files);
  const errors = [
    { file: "tests/test_a.py", message: "SyntaxError" },
    { file: "tests/test_heir.py", message: "No pyspark", missingModule: "pyspark" },
  ];
  suite.applyCollection(collection({}, { errors }), "listing");
  expect(placesToCollect("src/shop.py", suite, false)).toEqual(["tests/test_a.py"]);
});
