// `%run` paths in the cells of an .ipynb. The language server makes the links of source notebooks.
import * as vscode from "vscode";
import { codeOfCells } from "../../project/notebookMagics";
import { resolveRun, runTarget } from "../../project/notebookRuns";
import type { Folders } from "../folders";
import { extentOf } from "./open";

export function runLinks(folders: Folders, document: vscode.TextDocument): vscode.DocumentLink[] {
  const extent = extentOf(document);
  const [place] = extent?.cell ? folders.holding(extent.uri) : [];
  if (!extent || !place || ["markdown", "raw"].includes(document.languageId)) return [];
  const { magics } = codeOfCells([{ first: 0, lines: document.getText().split(/\r?\n/), language: "python" }]);
  return magics.flatMap(({ name, text, line }) => {
    const target = name === "%run" ? runTarget(text) : undefined;
    const file = target && resolveRun(text, extent.uri.fsPath, place.folder.root).file;
    if (!target || !file) return [];
    // The path may stand on a later line.
    const from = document.getText().indexOf("%run", document.offsetAt(new vscode.Position(line, 0))) + "%run".length;
    const start = document.getText().indexOf(target, from);
    if (start < 0) return [];
    const range = new vscode.Range(document.positionAt(start), document.positionAt(start + target.length));
    return [new vscode.DocumentLink(range, vscode.Uri.file(file))];
  });
}
