import path from "node:path";
import * as vscode from "vscode";
import { FerryError, messageOf, type Remedy } from "../protocol/error";
import type { Log } from "./log";
import { plain } from "./plainText";

export interface Button {
  title: string;
  press: () => Thenable<unknown>;
}

/** Logs a failure and shows it once, with its remedy as a button. `root` is the folder that it concerns. */
export function showError(error: unknown, log: Log, root = "", first: Button[] = []): void {
  const expected = error instanceof FerryError;
  log.error(!expected && error instanceof Error ? (error.stack ?? error.message) : messageOf(error));
  const buttons = [...first, ...(expected && error.remedy ? [remedyButton(error.remedy, root)] : [])];
  buttons.push(commandButton("Show Log", "ferry.showLog"));
  void vscode.window.showErrorMessage(plain(messageOf(error)), ...buttons).then((button) => button?.press());
}

function remedyButton(remedy: Remedy, root: string): Button {
  if ("open" in remedy) {
    const { file, line } = remedy.open;
    const selection = new vscode.Range(line - 1, 0, line - 1, 0);
    const uri = vscode.Uri.file(path.resolve(root, file));
    return commandButton(`Open ${path.basename(file)}`, "vscode.open", uri, { selection });
  }
  if ("missing" in remedy) return commandButton("Show Options", "ferry.definitions.focus");
  return remedy.choose === "python"
    ? commandButton("Choose Python", openSettings, "ferry.python")
    : commandButton("Select Target", "ferry.selectTarget");
}

const openSettings = "workbench.action.openSettings";

function commandButton(title: string, command: string, ...args: unknown[]): Button {
  return { title, press: () => vscode.commands.executeCommand(command, ...args) };
}
