import * as vscode from "vscode";
import { toLocal } from "../project/paths";

export function fileUri(root: string, file: string): vscode.Uri {
  return vscode.Uri.file(toLocal(root, file));
}

/** `line` counts from 1, as in pytest. */
export function lineRange(line: number): vscode.Range {
  return new vscode.Range(line - 1, 0, line - 1, 0);
}

export function locate(root: string, { file, line = 1 }: { file: string; line?: number }): vscode.Location {
  return new vscode.Location(fileUri(root, file), lineRange(line));
}
