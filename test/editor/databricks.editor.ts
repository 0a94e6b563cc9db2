// The examples on the stand-in. A JVM is slow to start, so every test that needs one shares this file's cluster.
import { once } from "node:events";
import path from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { capture } from "../../scripts/setup/process.mjs";
import { openContext } from "../databricks/plainCalls";
import { ferry, startFerry } from "../support/cli";
import { noSpark, type Standin, testTools } from "../support/databricks";
import { extended } from "../support/extended";
import { makeProject, writeFiles } from "../support/project";
import { pythons } from "../support/python";
import * as editor from "./harness";
import { notebookTests } from "./notebooksExample";
import { copy, edit, lineEnd, openOrders, patient, runWithCoverage, selectTarget, status } from "./ordersExample";

describe.skipIf(noSpark)("Spark tests on Databricks", () => {
  let standin: Standin;
  let env: Record<string, string>;

  beforeAll(async () => {
    ({ standin, env } = await openOrders());
  });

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

  test(
    "fixtures give way to a conftest, stop is harmless, and UDFs get fresh code and Ferry's packages",
    extended,
    async () => {
      const project = copy("test/databricks/spark/project");
      writeFiles(project, { "ferry.yaml": `targets: { dev: { type: databricks, cluster: ${standin.clusterId} } }` });
      for (const word of ["old", "new"]) {
        for (const file of ["src/words/eager.py", "src/words/lazy.py", "src/words/word.txt", "tests/expected.txt"])
          edit(path.join(project, file), "old", word);
        const args = ["run", "--target", "dev", "--python", pythons.bare, "--json"];
        const { json, status: exit, stderr } = await ferry<{ results: { outcome: string }[] }>(project, args, { env });
        // Those for pandas and native code are skipped here; `npm run check:spark` runs them.
        expect(json.results.filter(({ outcome }) => outcome !== "passed" && outcome !== "skipped")).toEqual([]);
        expect(
          json.results.filter(({ outcome }) => outcome === "passed"),
          stderr,
        ).toHaveLength(7);
        expect(exit).toBe(0);
      }
    },
  );

  test("Stop cancels the Spark job that a test waits for", extended, async () => {
    const project = makeProject({
      "ferry.yaml": `targets: { dev: { type: databricks, cluster: ${standin.clusterId} } }`,
      "test_slow.py": `
        import time
        def test_slow(spark): spark.sparkContext.parallelize([600]).map(lambda s: time.sleep(s)).collect()`,
    });
    const { say } = await openContext(standin);
    const active = () => say("print(len(spark.sparkContext.statusTracker().getActiveJobsIds()))");
    const child = startFerry(project, ["run", "--target", "dev", "--python", pythons.bare], { env });
    await expect.poll(active, patient).toBe("1");
    child.kill("SIGINT");
    await once(child, "close");
    await expect.poll(active).toBe("0");
  });

  // With Spark, these are in databricks.check.ts.
  test.each(["nightly", "quick"])("the job target %s gives results and coverage inline", extended, async (target) => {
    standin.settings.libraries = testTools();
    await selectTarget(target);
    await editor.openFile("tests/test_postcodes.py");
    await editor.executeCommand("testing.coverageCurrentFile");
    const shown = async () => Object.values(await editor.lineEnds()).join("\n");
    await expect.poll(shown, patient).toMatch(new RegExp(`✓ .* · ${target}|not run`));
    expect(await shown()).not.toContain("not run");
    await expect.poll(status, patient).toBe(`Tests: ${target}`);
    await expect.poll(() => editor.viewTree("Test Coverage")).toContain("postcodes.py");
    await editor.openFile("src/mylib/postcodes.py");
    if (Object.keys(await editor.coverageMarks()).length === 0)
      await editor.executeCommand("testing.toggleInlineCoverage");
    await expect.poll(async () => Object.values(await editor.coverageMarks())).toContain("hit");
    await editor.executeCommand("testing.coverage.close");
    expect(Boolean(standin.runs.at(-1)?.submission.tasks[0].environment_key)).toBe(target === "quick");
    expect(standin.litter()).toEqual([]);
  });

  describe("in notebooks", extended, () => notebookTests(() => standin.clusterId));

  // Last, since it stops Spark.
  test("the stand-in's contexts share one Spark, whose executors cannot see the driver's code", extended, async () => {
    const [first, second] = [await openContext(standin), await openContext(standin)];
    const setUp = [
      "import os, sys",
      "from pyspark.sql import SparkSession",
      "open('mine.py', 'w').write('def double(x): return 2 * x')",
      "sys.path.append(os.getcwd())",
      "import mine",
      "print(SparkSession.builder.getOrCreate() is spark)",
    ];
    expect(await first.say(setUp.join("\n"))).toBe("True");
    const apply = (code: string) => first.say(`print(spark.sparkContext.parallelize([2]).map(${code}).collect())`);
    expect(await apply("lambda x: x + 1")).toBe("[3]");
    expect(await apply("mine.double")).toContain("No module named 'mine'");
    expect(await second.say("spark.stop()")).toBe("");
    expect(await apply("lambda x: x")).toContain("stopped SparkContext");
  });
});
