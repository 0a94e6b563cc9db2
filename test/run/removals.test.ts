import { mkdirSync, rmSync } from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { selectFiles } from "../../src/bundle/select";
import { loadProject } from "../../src/project/project";
import { hasRemovals, noteSentFiles } from "../../src/run/history/removals";
import { runFolder } from "../../src/run/history/store";
import { tempFolder } from "../support/cleanup";
import { makeProject, writeFiles } from "../support/project";

test.each([true, false])("a deleted module is noticed despite later writes (files listed: %s)", async (isListed) => {
  vi.stubEnv("FERRY_CACHE_DIR", path.join(tempFolder(), "cache"));
  onTestFinished(() => void vi.unstubAllEnvs());
  const root = makeProject({ "src/kept.py": "", "src/gone.py": "" });
  const project = await loadProject(root);
  const run = { id: "0123abcd", startedAt: Date.now() };
  const looksRemoved = async () => hasRemovals(project, (await selectFiles(project)).files, run);
  mkdirSync(runFolder(root, run.id), { recursive: true });
  if (isListed) await noteSentFiles(root, run.id, ["src/gone.py", "src/kept.py"]);
  expect(await looksRemoved()).toBe(false);

  await sleep(60);
  writeFiles(root, { "src/new.py": "" });
  expect(await looksRemoved()).toBe(!isListed);
  rmSync(path.join(root, "src", "gone.py"));
  writeFiles(root, { "src/kept.py": "x = 1" });
  expect(await looksRemoved()).toBe(true);
});
