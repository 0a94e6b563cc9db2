// examples/orders in the editor, with its targets on the Databricks stand-in.
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { expect } from "vitest";
import { root as repository } from "../../scripts/setup/process.mjs";
import { cleanUp, tempFolder } from "../support/cleanup";
import { profileEnv, startStandin } from "../support/databricks";
import { pythons } from "../support/python";
import * as editor from "./harness";

export const patient = { timeout: 240_000, interval: 500 };
export const lineEnd = (line: number) => async () => (await editor.lineEnds())[line];
export const status = async () => (await editor.statusBar()).join();

export function copy(folder: string): string {
  const root = tempFolder();
  cpSync(path.join(repository, folder), root, { recursive: true });
  return root;
}

export function edit(file: string, from: string, to: string): void {
  writeFileSync(file, readFileSync(file, "utf8").replace(from, to));
}

export async function openOrders() {
  const standin = await startStandin({ packageIndex: true });
  const env = profileEnv(standin);
  const profiles = path.join(editor.editorHome, ".databrickscfg");
  cpSync(env.DATABRICKS_CONFIG_FILE!, profiles);
  cleanUp(() => rmSync(profiles));
  const root = copy("examples/orders");
  edit(path.join(root, "ferry.yaml"), "0123-456789-abcdefgh", standin.clusterId);
  const settings = { "ferry.python": pythons.bare, "testing.automaticallyOpenTestResults": "neverOpen" };
  await editor.openFolder(root, { settings });
  return { standin, env };
}

export async function selectTarget(target: string): Promise<void> {
  await editor.runCommand("Ferry: Select Target");
  await editor.pick(new RegExp(`^\\s*${target}`));
  await expect.poll(status).toMatch(`Tests: ${target}`);
}

export async function runWithCoverage(target: string): Promise<void> {
  await selectTarget(target);
  await editor.openFile("tests/test_orders.py");
  await editor.clickExplorerAction("Run Tests with Coverage");
  await expect.poll(lineEnd(8), patient).toMatch(new RegExp(`· ${target}|not run`));
  for (const line of [4, 8]) expect(await lineEnd(line)()).toMatch(new RegExp(`^✓ passed · .* · ${target}`));
  await expect.poll(status, patient).toBe(`Tests: ${target}`);
  await expect.poll(editor.testTree).toContain("test_postcodes.py [passed]");
  await editor.screenshot(`databricks-${target}-results`);

  await expect.poll(() => editor.viewTree("Test Coverage")).toContain("orders.py");
  await editor.openFile("src/mylib/orders.py");
  if (Object.keys(await editor.coverageMarks()).length === 0)
    await editor.executeCommand("testing.toggleInlineCoverage");
  await expect.poll(editor.coverageMarks).toMatchObject({ 6: "hit", 10: "hit", 12: "miss", 13: "hit", 18: "hit" });
  await editor.screenshot(`databricks-${target}-coverage`);
  await editor.executeCommand("testing.coverage.close");
}
