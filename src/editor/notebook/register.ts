import * as vscode from "vscode";
import type { RunParts, Runs } from "../run/runs";
import { CellDecorations } from "./decorations";
import { cellLenses } from "./lenses";
import { cellSelector } from "./open";
import { revealAddresses } from "./reveal";

/** What the Testing API gives other files, for the cells of an .ipynb. */
export function registerCells({ folders, choice, readCells, log }: RunParts, runs: Runs): vscode.Disposable {
  return vscode.Disposable.from(
    revealAddresses(folders, readCells, log),
    cellLenses(folders, runs, choice),
    new CellDecorations(folders),
    vscode.languages.registerDocumentLinkProvider(cellSelector, {
      provideDocumentLinks: async (document) =>
        document.getText().includes("%run") ? (await import("./links")).runLinks(folders, document) : [],
    }),
  );
}
