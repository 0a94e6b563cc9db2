import { readdirSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { writeArchive } from "../../src/bundle/archive";
import { selectFiles } from "../../src/bundle/select";
import { loadProject } from "../../src/project/project";
import { makeProject } from "../support/project";

test("an interrupted archive leaves no file behind", async () => {
  const [root, folder] = [makeProject({ "test_a.py": "" }), makeProject()];
  const content = { root, selected: await selectFiles(await loadProject(root), undefined), plan: {} };
  const written = writeArchive(content, path.join(folder, "tests.pyz"), path.resolve("src"), AbortSignal.abort());
  await expect(written).rejects.toThrow("aborted");
  expect(readdirSync(folder)).toEqual([]);
});
