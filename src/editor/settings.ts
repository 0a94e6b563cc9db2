import os from "node:os";
import * as vscode from "vscode";
import type { PythonSettings } from "../project/pythonSettings";
import type { ProxySetting } from "../targets/target";

/** The `ferry.python` setting for a folder; "" when it is not set. */
export function pythonSetting(folder: vscode.Uri): string {
  const value = vscode.workspace.getConfiguration("ferry", folder).get("python");
  return typeof value === "string" ? expand(value.trim(), folder) : "";
}

/** The settings that decide what pytest collects. */
export const collectionSettings = [
  "ferry.pytestArgs",
  "python.testing.pytestArgs",
  "python.testing.cwd",
  "python.envFile",
];

/** The `ferry.pytestArgs` setting for a folder; undefined when it is not set, which an empty list is. */
export function pytestArgs(folder: vscode.Uri): string[] | undefined {
  const found = vscode.workspace.getConfiguration("ferry", folder).inspect("pytestArgs");
  const value = found?.workspaceFolderValue ?? found?.workspaceValue ?? found?.globalValue;
  return Array.isArray(value) ? value.map(String) : undefined;
}

/** The Python extension's settings for a folder. The editor has them also where that extension is not installed. */
export function pythonSettings(folder: vscode.Uri): PythonSettings {
  const python = vscode.workspace.getConfiguration("python", folder);
  const [args, cwd, envFile] = ["testing.pytestArgs", "testing.cwd", "envFile"].map((name) => python.get(name));
  return {
    pytestArgs: Array.isArray(args) ? args.map(String) : [],
    cwd: typeof cwd === "string" ? cwd.trim() : "",
    envFile: typeof envFile === "string" ? envFile.trim() : "",
    folders: new Map(vscode.workspace.workspaceFolders?.map(({ name, uri }) => [name, uri.fsPath])),
  };
}

/** The `ferry.warmRuns` setting for a folder. */
export function warmRuns(folder: vscode.Uri): boolean {
  return vscode.workspace.getConfiguration("ferry", folder).get("warmRuns") !== false;
}

/** The editor's `http.proxy` and `http.noProxy`. */
export function proxySetting(): ProxySetting {
  const http = vscode.workspace.getConfiguration("http");
  const [url, exceptions] = [http.get("proxy"), http.get("noProxy")];
  return {
    url: typeof url === "string" ? url : "",
    exceptions: Array.isArray(exceptions) ? exceptions.map(String) : [],
  };
}

function expand(value: string, folder: vscode.Uri): string {
  return value
    .replace(/^~(?=[/\\])|\$\{userHome\}/g, () => os.homedir())
    .replaceAll("${workspaceFolder}", () => folder.fsPath)
    .replace(/\$\{env:(\w+)\}/g, (_, name: string) => process.env[name] ?? "");
}
