// examples/notebooks in the editor. databricks.editor.ts calls this, so that it shares that file's cluster.
import path from "node:path";
import { beforeAll, expect, test } from "vitest";
import { pythons } from "../support/python";
import * as editor from "./harness";
import { copy, edit, lineEnd, patient, selectTarget, status } from "./ordersExample";

const member = "def test_members_unlock_for_free(self):";
const cellEnd = (line: string) => async () => (await editor.cellLineEnds())[line];

/** Leaves the notebook unsaved. */
async function editCell(file: string, from: string, to: string): Promise<void> {
  await editor.evaluate(
    async (vscode, { file, from, to }) => {
      const notebook = vscode.workspace.notebookDocuments.find(({ uri }) => uri.path.endsWith(`/${file}`));
      const { document } = notebook!.getCells().find((cell) => cell.document.getText().includes(from))!;
      const at = document.getText().indexOf(from);
      const change = new vscode.WorkspaceEdit();
      change.replace(
        document.uri,
        new vscode.Range(document.positionAt(at), document.positionAt(at + from.length)),
        to,
      );
      await vscode.workspace.applyEdit(change);
    },
    { file, from, to },
  );
}

export function notebookTests(clusterId: () => string): void {
  beforeAll(async () => {
    const root = copy("examples/notebooks");
    edit(path.join(root, "ferry.yaml"), "0123-456789-abcdefgh", clusterId());
    const settings = { "ferry.python": pythons.bare, "testing.automaticallyOpenTestResults": "neverOpen" };
    await editor.openFolder(root, { settings });
  });

  test("a click on a test opens its cell, whether the notebook is closed or open", async () => {
    await expect.poll(editor.testTree).toContain("fares_are_summed");
    await editor.page.getByText("test_negative_time_is_refused").click();
    await expect.poll(editor.cursorInCell).toBe("test_functions.ipynb 3:8");
    await editor.page.getByText("test_members_unlock_for_free").first().click();
    await expect.poll(editor.cursorInCell).toBe("test_functions.ipynb 3:5");
    await editor.page.locator(".notebookOverlay .monaco-editor.focused").waitFor();
    await expect.poll(() => editor.page.locator(".tab").allTextContents()).toEqual(["test_functions.ipynb"]);
  });

  test("unittest and Nutter notebooks give results inline, and coverage in the notebook that they run", async () => {
    await selectTarget("dev");
    await editor.clickExplorerAction("Run Tests with Coverage");
    await expect.poll(cellEnd(member), patient).toMatch(/· dev|not run/);
    await expect.poll(status, patient).toBe("Tests: dev");
    expect(await cellEnd(member)()).toMatch(/^✓ passed · .* · dev$/);
    await expect.poll(() => editor.viewTree("Test Coverage")).toContain("functions.ipynb");
    await editor.screenshot("notebooks-unittest");

    await editor.openFile("test_takings.py");
    for (const line of [29, 32]) await expect.poll(lineEnd(line)).toMatch(/^✓ passed · .* · dev$/);
    expect(await editor.gutter()).toEqual({ 21: "passed", 29: "passed", 32: "passed" });
    await expect.poll(editor.coverageMarks).toMatchObject({ 23: "hit", 30: "hit" });
    await editor.screenshot("notebooks-nutter");

    await editor.openNotebook("functions.ipynb");
    await expect.poll(editor.cellCoverage).toMatchObject({
      "if minutes < 0:": "covered",
      "if minutes > 24 * 60:": "partial",
      "return 25_000": "uncovered",
      'return rides.where(F.col("minutes").isNotNull())': "covered",
    });
    await editor.screenshot("notebooks-coverage");
    await editor.executeCommand("testing.coverage.close");
    await expect.poll(async () => (await editor.testTree()).match(/\[passed]/g)).toHaveLength(11);
  });

  test("an edited cell loses its coverage, and the cells after it keep theirs", async () => {
    await editCell("functions.ipynb", "    if minutes < 0:", "    minutes += 1\n    if minutes < -1:");
    await expect.poll(async () => (await editor.cellCoverage())["return 25_000"]).toBeUndefined();
    expect(await editor.cellCoverage()).toMatchObject({ "def finished(rides):": "covered" });
  });

  test("a cell's button saves the notebooks and runs one test, whose failure stands on its line", async () => {
    await editor.openNotebook("test_functions.ipynb");
    await editCell("test_functions.ipynb", "import unittest", "import unittest\n\n# Unsaved lines move the tests.");
    await expect.poll(cellEnd(member)).toMatch(/outdated$/);
    await editor.clickCellLens(member, "Run");
    await expect.poll(cellEnd(member), patient).toMatch(/^✗ failed · .* · dev$/);
    await expect.poll(cellEnd("self.assertEqual(fare(10, member=True), 150)")).toContain("165 != 150");
    expect(await cellEnd("def test_negative_time_is_refused(self):")()).toMatch(/^✓ passed .* outdated$/);
    await editor.screenshot("notebooks-failure");
  });

  test("a %run path in a cell is a link", async () => {
    const links = await editor.evaluate(async (vscode) => {
      const { document } = vscode.window.activeNotebookEditor!.notebook.cellAt(1);
      const found = await vscode.commands.executeCommand<InstanceType<typeof vscode.DocumentLink>[]>(
        "vscode.executeLinkProvider",
        document.uri,
      );
      return found.map(({ range, target }) => [document.getText(range), vscode.workspace.asRelativePath(target!)]);
    });
    expect(links).toEqual([["./functions", "functions.ipynb"]]);
  });
}
