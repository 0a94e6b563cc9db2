// What Ferry adds to each test, where the tests themselves cost nothing.
import { mkdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { pythons } from "../setup/python.mjs";
import { wholeRun } from "./pytest.mjs";

export default async function* (folder) {
  const root = path.join(folder, "project");
  mkdirSync(root);
  const text = Array.from({ length: 100 }, (_, index) => `def test_${index}():\n    pass\n\n`).join("");
  for (let index = 0; index < 100; index++) writeFileSync(path.join(root, `test_${index}.py`), text);
  writeFileSync(path.join(root, "pytest.ini"), "[pytest]\n");
  yield { name: "10,000 trivial tests, to plain pytest", ...wholeRun(pythons.newest, root), limit: 1.2 };
}
