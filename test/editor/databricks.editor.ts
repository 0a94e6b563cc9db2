// examples/orders on the stand-in, with real Spark. Each cluster starts a JVM, so all that needs one is in this file.
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { capture, root as repository } from "../../scripts/setup/process.mjs";
import { cleanUp, tempFolder } from "../support/cleanup";
import { ferry } from "../support/cli";
import { noSpark, profileEnv, type Standin, startStandin } from "../support/databricks";
import { writeFiles } from "../support/project";
import { pythons } from "../support/python";
import * as editor from "./harness";

const patient = { timeout: 240_000, interval: 500 };
const lineEnd = (line: number) => async () => (await editor.lineEnds())[line];
const status = async () => (await editor.statusBar()).join();

function copy(folder: string): string {
  const root = tempFolder();
  cpSync(path.join(repository, folder), root, { recursive: true });
  return root;
}

function edit(file: string, from: string, to: string): void {
  writeFileSync(file, readFileSync(file, "utf8").replace(from, to));
}

describe.skipIf(noSpark)("Spark tests on Databricks", { timeout: 300_000 }, () => {
  let standin: Standin;
  let env: Record<string, string>;
  let root: string;

  beforeAll(async () => {
    standin = await startStandin({ packageIndex: true });
    env = profileEnv(standin);
    const profiles = path.join(editor.editorHome, ".databrickscfg");
    cpSync(env.DATABRICKS_CONFIG_FILE!, profiles);
    cleanUp(() => rmSync(profiles));
    root = copy("examples/orders");
    edit(path.join(root, "ferry.yaml"), "0123-456789-abcdefgh", standin.clusterId);
    const settings = { "ferry.python": pythons.bare, "testing.automaticallyOpenTestResults": "neverOpen" };
    await editor.openFolder(root, { settings });
  });

  async function runWithCoverage(target: string): Promise<void> {
    await editor.runCommand("Ferry: Select Target");
    await editor.pick(new RegExp(`^\\s*${target}`));
    await expect.poll(status).toMatch(`Tests: ${target}`);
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

  test("the tests appear although this machine has no pyspark", async () => {
    const look = "import importlib.util; print(importlib.util.find_spec('pyspark'))";
    expect(capture([pythons.bare, "-c", look]).trim()).toBe("None");
    await expect.poll(editor.testTree).toContain("test_revenue_is_summed_by_area");
  });

  test("an all-purpose cluster gives results and coverage inline", () => runWithCoverage("dev"));

  test("an edit to a UDF's helper reaches the executors of the warm cluster", async () => {
    await editor.openFile("src/mylib/postcodes.py");
    const replace = (from: string, to: string) =>
      editor.evaluate(
        async (vscode, { from, to }) => {
          const [uri] = await vscode.workspace.findFiles("src/mylib/postcodes.py");
          const document = await vscode.workspace.openTextDocument(uri!);
          const at = document.getText().indexOf(from);
          const change = new vscode.WorkspaceEdit();
          change.replace(uri!, new vscode.Range(document.positionAt(at), document.positionAt(at + from.length)), to);
          return (await vscode.workspace.applyEdit(change)) && document.save();
        },
        { from, to },
      );
    await replace('"unknown"', '"nowhere"');
    await editor.openFile("tests/test_orders.py");
    await editor.clickGutter(8);
    await expect.poll(lineEnd(8), patient).toMatch(/^✗ failed · .* · dev/);
    await expect.poll(() => editor.page.locator(".test-error-content-widget").innerText()).toContain("nowhere");
    await editor.screenshot("databricks-edited");
    await replace('"nowhere"', '"unknown"');
  });

  test("fixtures give way to a conftest, stop is harmless, and UDFs get fresh code and Ferry's packages", async () => {
    const project = copy("test/databricks/spark/project");
    writeFiles(project, { "ferry.yaml": `targets: { dev: { type: databricks, cluster: ${standin.clusterId} } }` });
    for (const word of ["old", "new"]) {
      for (const file of ["src/words/eager.py", "src/words/lazy.py", "src/words/word.txt", "tests/expected.txt"])
        edit(path.join(project, file), "old", word);
      const args = ["run", "--target", "dev", "--python", pythons.bare, "--json"];
      const { json, status, stderr } = await ferry<{ results: { outcome: string }[] }>(project, args, { env });
      // Those for pandas and native code are skipped here; `npm run check:spark` runs them.
      expect(json.results.filter(({ outcome }) => outcome !== "passed" && outcome !== "skipped")).toEqual([]);
      expect(
        json.results.filter(({ outcome }) => outcome === "passed"),
        stderr,
      ).toHaveLength(7);
      expect(status).toBe(0);
    }
  });

  test("a job cluster gives results and coverage inline", () => runWithCoverage("nightly"));

  test("serverless compute does too, without a SparkContext, and no mount is littered", async () => {
    await runWithCoverage("quick");
    expect(standin.runs.map(({ submission }) => Boolean(submission.tasks[0].environment_key))).toEqual([false, true]);
    expect(standin.litter()).toEqual([]);
  });
});
