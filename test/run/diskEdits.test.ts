import { renameSync } from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { DiskEdits } from "../../src/run/watch/diskEdits";
import { makeProject, writeFiles } from "../support/project";

async function follow() {
  const root = makeProject({ ".gitignore": "*.flag\n", "rates.csv": "1", "out.txt": "", "shop/cart.py": "" });
  const edits = new DiskEdits(root);
  await edits.start();
  return { root, edits, taken: async () => (await edits.take()).map(({ file }) => file).sort() };
}

test("changed data and a renamed folder count, and an ignored file does not", async () => {
  const { root, edits, taken } = await follow();
  writeFiles(root, { "rates.csv": "22", "go.flag": "" });
  renameSync(path.join(root, "shop"), path.join(root, "store"));
  edits.note("rates.csv", "changed");
  edits.note("go.flag", "created");
  edits.note("shop", "deleted");
  edits.note("store", "created");
  expect(await taken()).toEqual(["rates.csv", "shop/cart.py", "store/cart.py"]);
  expect([edits.note("go.flag", "changed"), edits.note(".git/index", "created")]).toEqual([false, false]);
});

test("what a run writes is its output, but late news of an edit before it counts", async () => {
  const { root, edits, taken } = await follow();
  writeFiles(root, { "rates.csv": "22" });
  await sleep(30);
  edits.runBegan();
  await sleep(30);
  writeFiles(root, { "out.txt": "done" });
  edits.runEnded();
  for (const file of ["rates.csv", "out.txt"]) edits.note(file, "changed");
  expect(await taken()).toEqual(["rates.csv"]);
});
