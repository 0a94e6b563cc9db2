import os from "node:os";
import * as vscode from "vscode";
import type { ProxySetting } from "../targets/target";

/** The `ferry.python` setting for a folder; "" when it is not set. */
export function pythonSetting(folder: vscode.Uri): string {
  const value = vscode.workspace.getConfiguration("ferry", folder).get("python");
  return typeof value === "string" ? expand(value.trim(), folder) : "";
}

/** The `ferry.pytestArgs` setting for a folder. */
export function pytestArgs(folder: vscode.Uri): string[] {
  const value = vscode.workspace.getConfiguration("ferry", folder).get("pytestArgs");
  return Array.isArray(value) ? value.map(String) : [];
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
