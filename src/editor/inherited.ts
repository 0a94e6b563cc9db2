// A folder's pytest arguments, starting folder and variables, with the Python extension's settings as defaults.
import * as vscode from "vscode";
import { inherit, type Inherited } from "../project/pythonSettings";
import type { FolderSettings } from "../server/messages";
import { pytestArgs, pythonSettings } from "./settings";

/** Throws a `FerryError` if the environment file cannot be used. */
export function inheritedAt(root: string, withEnvFile = vscode.workspace.isTrusted): Inherited {
  const folder = vscode.Uri.file(root);
  const own = pytestArgs(folder);
  const theirs = pythonSettings(folder);
  const found = inherit(root, {
    ...theirs,
    pytestArgs: own ? [] : theirs.pytestArgs,
    envFile: withEnvFile ? theirs.envFile : "",
  });
  return { ...found, args: [...found.args, ...(own ?? [])] };
}

/** What parsing needs. It holds no variable, and leaves it to collection to report a broken environment file. */
export function folderSettings(folder: vscode.Uri): FolderSettings {
  let found: Inherited;
  try {
    found = inheritedAt(folder.fsPath);
  } catch {
    found = inheritedAt(folder.fsPath, false);
  }
  return { folder: folder.toString(), args: found.args, defaults: found.defaults };
}
