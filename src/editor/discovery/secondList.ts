// Microsoft's Python extension can list the same tests, which gives each two rows and two run buttons.
import * as vscode from "vscode";
import type { Folders } from "../folders";
import type { Log } from "../log";
import { showError } from "../showError";

const key = "offeredOneList.v1";
const switches = ["pytestEnabled", "unittestEnabled"];

interface Switch {
  settings: vscode.WorkspaceConfiguration;
  name: string;
  level: vscode.ConfigurationTarget;
}

function switchedOn(folder: vscode.Uri): Switch[] {
  const settings = vscode.workspace.getConfiguration("python.testing", folder);
  return switches.flatMap((name) => {
    const found = settings.inspect(name);
    // A setting has a default only while its extension is installed and enabled.
    if (found?.defaultValue === undefined || settings.get(name) !== true) return [];
    const { Workspace, WorkspaceFolder } = vscode.ConfigurationTarget;
    return { settings, name, level: vscode.workspace.workspaceFile ? WorkspaceFolder : Workspace };
  });
}

/** Offers, once in each workspace, to turn that list off in the folders where Ferry has found tests. */
export function offerOneList(folders: Folders, memory: vscode.Memento, log: Log): vscode.Disposable {
  const doubled = (): Switch[] =>
    folders.all.flatMap(({ suite, workspace }) => (suite.isEmpty ? [] : switchedOn(workspace.uri)));
  const offer = async (): Promise<void> => {
    if (!vscode.workspace.isTrusted || memory.get(key) === true || doubled().length === 0) return;
    await memory.update(key, true);
    const turnOff = "Turn Its List Off";
    const message =
      "The Python extension also lists these tests, so each shows twice. Turn its list off in this workspace's settings? " +
      "Its other features stay, and Ferry uses its pytest arguments.";
    if ((await vscode.window.showInformationMessage(message, turnOff, "Keep Both")) !== turnOff) return;
    for (const { settings, name, level } of doubled()) await settings.update(name, false, level);
  };
  const check = (): void => void offer().catch((error: unknown) => showError(error, log));
  return vscode.Disposable.from(
    folders.onDidChange((change) => change === "tests" && check()),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("python.testing") && check()),
    vscode.workspace.onDidGrantWorkspaceTrust(check),
    vscode.extensions.onDidChange(check),
  );
}
