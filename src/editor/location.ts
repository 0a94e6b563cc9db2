import * as vscode from "vscode";
import { type CellPlace, isJupyter } from "../project/notebook";
import { toLocal } from "../project/paths";
import { addressOf } from "./notebook/address";

export function fileUri(root: string, file: string): vscode.Uri {
  return vscode.Uri.file(toLocal(root, file));
}

/** `line` counts from 1, as in pytest. */
export function lineRange(line: number): vscode.Range {
  return new vscode.Range(line - 1, 0, line - 1, 0);
}

/** A line of an .ipynb is flat; `inCell` is the same line as a place in a cell, where that is known. */
export function locate(
  root: string,
  { file, line = 1 }: { file: string; line?: number },
  inCell?: CellPlace,
): vscode.Location {
  const uri = fileUri(root, file);
  if (!isJupyter(file)) return new vscode.Location(uri, lineRange(line));
  const destination = inCell ? { cell: inCell.cell, line: inCell.line } : { line };
  return new vscode.Location(addressOf(uri, destination), lineRange(inCell?.line ?? 1));
}
