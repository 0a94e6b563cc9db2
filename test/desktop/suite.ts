// The in-editor suite. It uses the extension API alone, so desktop VS Code and code-server both run it.
import assert from "node:assert/strict";
import { existsSync, readFileSync, realpathSync, rmSync } from "node:fs";
import path from "node:path";
import { setTimeout } from "node:timers/promises";
import * as vscode from "vscode";

const workspace = vscode.workspace.workspaceFolders![0]!.uri.fsPath;
const testFile = path.join(workspace, "test_where.py");
const ferry = vscode.extensions.getExtension("pytest-ferry.pytest-ferry")!;

async function until(what: string, holds: () => boolean | Promise<boolean>): Promise<void> {
  const deadline = Date.now() + 60_000;
  while (!(await holds())) {
    assert.ok(Date.now() < deadline, `Gave up waiting until ${what}.`);
    await setTimeout(100);
  }
}

/** Gives the copy of the test file that the command ran. */
async function fileRunBy(command: string): Promise<string> {
  const report = path.join(workspace, "..", "ran-in.txt");
  rmSync(report, { force: true });
  // The workbench hears of new tests up to 200 ms late, and until then Run All finds none. A command ends with its run.
  await until(`${command} runs the test`, async () => {
    await vscode.commands.executeCommand(command);
    return existsSync(report);
  });
  return readFileSync(report, "utf8");
}

const isLocal = (file: string): boolean =>
  existsSync(file) && realpathSync.native(file) === realpathSync.native(testFile);

const steps: Record<string, () => Promise<void>> = {
  "a Python project activates Ferry": () => until("Ferry is active", () => ferry.isActive),

  "every declared command is registered": async () => {
    const registered = await vscode.commands.getCommands();
    for (const { command } of ferry.packageJSON.contributes.commands) assert.ok(registered.includes(command), command);
  },

  "Run All runs the workspace's own file": async () => {
    await vscode.commands.executeCommand("ferry.refresh");
    assert.ok(isLocal(await fileRunBy("testing.runAll")));
  },

  "after the toggle, Run All runs the bundle's copy": async () => {
    await vscode.commands.executeCommand("ferry.toggleRemote");
    assert.ok(!isLocal(await fileRunBy("testing.runAll")));
  },

  "Run File Locally ignores the toggle": async () => {
    await vscode.window.showTextDocument(vscode.Uri.file(testFile));
    assert.ok(isLocal(await fileRunBy("ferry.runFileLocally")));
  },
};

/** Runs the steps in order, and throws at the first that fails. */
export async function run(): Promise<void> {
  for (const [name, step] of Object.entries(steps)) {
    await step().catch((error: Error) => assert.fail(`${name}: ${error.message}`));
    console.log(`ok ${name}`);
  }
}
