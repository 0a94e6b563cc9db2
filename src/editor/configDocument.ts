import * as vscode from "vscode";
import { fileUri } from "./location";

/** Saves unsaved edits of ferry.yaml, before Ferry writes to it. Resolves to false if that fails. */
export async function saveConfig(root: string): Promise<boolean> {
  const uri = fileUri(root, "ferry.yaml").toString();
  const open = vscode.workspace.textDocuments.find((document) => document.uri.toString() === uri);
  return !open?.isDirty || (await open.save());
}
