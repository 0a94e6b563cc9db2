import { rmSync } from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { loadProject } from "../../src/project/project";
import { changesSince, describeChanges, noteProjectFiles } from "../../src/run/history/changes";
import { tempFolder } from "../support/cleanup";
import { makeProject, writeFiles } from "../support/project";

async function beginRun(isListed: boolean) {
  vi.stubEnv("FERRY_CACHE_DIR", path.join(tempFolder(), "cache"));
  onTestFinished(() => void vi.unstubAllEnvs());
  const project = await loadProject(makeProject({ "src/kept.py": "", "src/gone.py": "" }));
  const run = { id: "0123abcd", startedAt: Date.now() };
  if (isListed) await noteProjectFiles(project, run.id);
  await sleep(60);
  return { project, run, remove: () => rmSync(path.join(project.root, "src", "gone.py")) };
}

test.each([true, false])("a deleted module is noticed despite later writes (files listed: %s)", async (isListed) => {
  const { project, run, remove } = await beginRun(isListed);
  expect(await changesSince(project, run)).toEqual({ written: [], removed: [] });
  writeFiles(project.root, { "src/new.py": "" });
  expect(await changesSince(project, run)).toEqual({ written: ["src/new.py"], removed: isListed ? [] : undefined });
  remove();
  writeFiles(project.root, { "src/kept.py": "x = 1" });
  expect(await changesSince(project, run)).toEqual({
    written: ["src/kept.py", "src/new.py"],
    removed: isListed ? ["src/gone.py"] : undefined,
  });
});

test.each([
  [true, "1 file changed since this run began (src/gone.py)."],
  [false, "A folder has gained or lost a file since this run began."],
])("attaching tells of a deleted file that no result names (files listed: %s)", async (isListed, note) => {
  const { project, run, remove } = await beginRun(isListed);
  expect(await describeChanges(project, run, ["src/kept.py"])).toBeUndefined();
  remove();
  expect(await describeChanges(project, run, ["src/kept.py"])).toContain(note);
});
