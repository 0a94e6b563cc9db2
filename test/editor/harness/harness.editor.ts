// The harness reads VS Code's own markup, which changes between versions. These tests tell its faults from Ferry's.
import { expect, test } from "vitest";
import { extended } from "../../support/extended";
import { makeProject } from "../../support/project";
import * as editor from ".";

test("reads and clicks what an extension shows", extended, async () => {
  await editor.openFolder(makeProject({ "notes.txt": "one\ntwo\nthree\n" }));
  await editor.openFile("notes.txt");
  await editor.evaluate((vscode) => {
    const { document } = vscode.window.activeTextEditor!;
    const controller = vscode.tests.createTestController("sample", "Sample");
    const file = controller.createTestItem("file", "notes.txt", document.uri);
    controller.items.add(file);
    for (let line = 0; line < 60; line++) {
      const item = controller.createTestItem(`${line}`, `case ${line}`, document.uri);
      if (line < 3) item.range = new vscode.Range(line, 0, line, 1);
      item.sortText = `${100 + line}`;
      file.children.add(item);
    }
    controller.createRunProfile("Run", vscode.TestRunProfileKind.Run, (request) => {
      const run = controller.createTestRun(request);
      for (const item of request.include ?? [file.children.get("0")!]) run.passed(item, 5);
      run.end();
    });
    const note = vscode.window.createTextEditorDecorationType({ after: { contentText: "a note" } });
    vscode.window.activeTextEditor!.setDecorations(note, [document.lineAt(2).range]);
    const status = Object.assign(vscode.window.createStatusBarItem(), { text: "Ask me", command: "sample.ask" });
    status.show();
    vscode.commands.registerCommand("sample.ask", async () => {
      const answers = [
        await vscode.window.showQuickPick(["red", "green"]),
        await vscode.window.showInputBox({ prompt: "A name" }),
        await vscode.window.showWarningMessage("Sure?", { modal: true }, "Go on"),
      ];
      void vscode.window.showErrorMessage(answers.join());
    });
  });

  await editor.clickGutter(2);
  await editor.clickTestAction("case 59");
  await editor.clickExplorerAction("Run Tests");
  await expect.poll(editor.testTree).toMatch(/case 0 \[passed]\n +case 1 \[passed]\n +case 2\n[^]*case 59 \[passed]/);
  expect((await editor.testTree()).match(/case/g)).toHaveLength(60);
  expect(await editor.gutter()).toEqual({ 1: "passed", 2: "passed", 3: "run" });
  expect(await editor.lineEnds()).toEqual({ 3: "a note" });

  await editor.clickStatusBar("Ask me");
  await editor.pick("green");
  await editor.answerInput("A name", "gpu");
  expect(await editor.answerDialog("Go on")).toContain("Sure?");
  await expect.poll(editor.notifications).toContain("green,gpu,Go on");
  await editor.screenshot("harness");
  await editor.runCommand("Notifications: Clear All Notifications");
  await expect.poll(editor.notifications).toEqual([]);
  expect(await editor.evaluate((vscode) => vscode.workspace.isTrusted)).toBe(true);
  expect(await editor.evaluate((vscode) => vscode.extensions.all.map(({ id }) => id))).toContain(
    "pytest-ferry.pytest-ferry",
  );
});

test("opens an untrusted multi-root workspace", extended, async () => {
  await editor.openFolder([makeProject(), makeProject()], { trusted: false });
  const state = await editor.evaluate(({ workspace }) => [workspace.isTrusted, workspace.workspaceFolders?.length]);
  expect(state).toEqual([false, 2]);
});
