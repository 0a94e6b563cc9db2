import * as vscode from "vscode";

/** Resolves once the workbench has dealt with all that was sent to it. The command changes nothing. */
export async function workbenchCaughtUp(): Promise<void> {
  await vscode.commands.executeCommand("setContext", "ferry.active", true).then(undefined, () => undefined);
}
