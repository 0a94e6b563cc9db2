// The .ipynb files that are open as notebooks. Only their sources are read, never their outputs.
import * as vscode from "vscode";
import { isJupyter } from "../../project/notebook";
import { Layout } from "./layout";

export const cellSelector: vscode.DocumentFilter = { scheme: "vscode-notebook-cell" };

/** Where a text editor's lines stand in a file on disk. */
export interface Extent {
  uri: vscode.Uri;
  /** How many of the file's lines come before its first. */
  offset: number;
  /** Set for a cell. */
  cell?: { notebook: vscode.NotebookDocument; key: string };
}

const layouts = new WeakMap<vscode.NotebookDocument, { stamp: string; layout: Layout }>();

export function openNotebooks(): vscode.NotebookDocument[] {
  return vscode.workspace.notebookDocuments.filter(({ uri }) => uri.scheme === "file" && isJupyter(uri.path));
}

export function openNotebook(uri: vscode.Uri): vscode.NotebookDocument | undefined {
  return openNotebooks().find((notebook) => notebook.uri.toString() === uri.toString());
}

export function layoutOf(notebook: vscode.NotebookDocument): Layout {
  const documents = notebook.getCells().map(({ document }) => document);
  const stamp = documents.map(({ uri, version }) => `${uri.fragment} ${version}`).join();
  const known = layouts.get(notebook);
  if (known?.stamp === stamp) return known.layout;
  const layout = new Layout(documents.map((document) => document.getText()));
  layouts.set(notebook, { stamp, layout });
  return layout;
}

/** The notebook as .ipynb text, with no more than discovery reads. */
export function withoutOutputs(notebook: vscode.NotebookDocument): string {
  const cells = notebook.getCells().map(({ kind, document }) => ({
    cell_type: kind === vscode.NotebookCellKind.Markup ? "markdown" : document.languageId === "raw" ? "raw" : "code",
    source: document.getText(),
  }));
  const metadata: unknown = notebook.metadata.metadata;
  return JSON.stringify({ cells, metadata });
}

/** Undefined for an .ipynb that is open as JSON, whose lines mean nothing to Ferry. */
export function extentOf(document: vscode.TextDocument): Extent | undefined {
  if (!isJupyter(document.uri.path)) return { uri: document.uri, offset: 0 };
  for (const notebook of openNotebooks()) {
    const index = notebook.getCells().findIndex((cell) => cell.document === document);
    if (index < 0) continue;
    const { cells, keys } = layoutOf(notebook);
    return { uri: notebook.uri, offset: (cells[index]?.first ?? 1) - 1, cell: { notebook, key: keys[index] ?? "" } };
  }
  return undefined;
}

/** Outputs and metadata change too, whenever a cell runs. */
export function changesSource({ contentChanges, cellChanges }: vscode.NotebookDocumentChangeEvent): boolean {
  return contentChanges.length > 0 || cellChanges.some(({ document }) => document !== undefined);
}
