// Edits that the editor holds and the disk does not.
import * as vscode from "vscode";
import { FerryError } from "../protocol/error";
import type { Folder } from "./folder";
import { openNotebooks } from "./notebook/open";

type Document = vscode.TextDocument | vscode.NotebookDocument;

export function unsavedDocuments(): Document[] {
  return [...vscode.workspace.textDocuments, ...openNotebooks()].filter(({ isDirty }) => isDirty);
}

/** Resolves to whether the disk has its text. */
export async function save(document: Document): Promise<boolean> {
  // `save` also answers false when the editor's own save, as before a run, got there first.
  const isSaved = (): boolean => !document.isDirty;
  return isSaved() || (await document.save()) || isSaved();
}

export async function saveFiles(folder: Folder): Promise<void> {
  for (const document of unsavedDocuments()) {
    const file = folder.pathOf(document.uri);
    if (file === undefined || (await save(document))) continue;
    const message = `${file} could not be saved, so the tests would run its old text. Save it and run again.`;
    throw new FerryError("usage", message, { open: { file, line: 1 } }, { step: "again" });
  }
}
