// ferry.yaml as the editor has it open.
import { existsSync } from "node:fs";
import * as vscode from "vscode";
import { FerryError } from "../protocol/error";
import { fileUri, lineRange } from "./location";
import { save } from "./unsaved";

/** Saves unsaved edits, before Ferry writes to the file. */
export async function saveConfig(root: string): Promise<void> {
  const uri = fileUri(root, "ferry.yaml");
  const open = vscode.workspace.textDocuments.find((document) => document.uri.toString() === uri.toString());
  if (!open || (await save(open))) return;
  const message = "ferry.yaml has edits that could not be saved. Save it, and try again.";
  throw new FerryError("usage", message, { open: { file: uri.fsPath, line: 1 } }, { step: "again" });
}

/** Opens the file at a key such as `targets.gpu.host`, and creates it if there is none. */
export async function showConfig(root: string, key: string): Promise<void> {
  const uri = fileUri(root, "ferry.yaml");
  if (!existsSync(uri.fsPath)) await vscode.workspace.fs.writeFile(uri, new Uint8Array());
  const document = await vscode.workspace.openTextDocument(uri);
  const { lineOfKey } = await import("./configLine");
  await vscode.window.showTextDocument(document, { selection: lineRange(lineOfKey(document.getText(), key)) });
}
