import { rmSync } from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { loadProject } from "../../src/project/project";
import { hasRemovals } from "../../src/run/history/removals";
import { makeProject } from "../support/project";

test("a module that was deleted after a run began is noticed", async () => {
  const root = makeProject({ "src/kept.py": "", "src/gone.py": "" });
  const project = await loadProject(root);
  const began = Date.now();
  expect(await hasRemovals(project, began)).toBe(false);
  await sleep(60);
  rmSync(path.join(root, "src", "gone.py"));
  expect(await hasRemovals(project, began)).toBe(true);
});
