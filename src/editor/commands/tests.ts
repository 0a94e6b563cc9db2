// What the commands that run tests choose.
import * as vscode from "vscode";
import { FerryError } from "../../protocol/error";
import type { Folder } from "../folder";
import type { Folders } from "../folders";
import { extentOf } from "../notebook/open";
import { nodesAt } from "../tree/cursor";
import type { Entry } from "../tree/items";

/** `uri` is the file that a menu was opened on; without it, the active editor's. */
export function itemsOfFile(folders: Folders, uri?: vscode.Uri): vscode.TestItem[] {
  const { activeNotebookEditor, activeTextEditor } = vscode.window;
  const { folder, file } = placeOf(
    folders,
    uri ?? activeNotebookEditor?.notebook.uri ?? activeTextEditor?.document.uri,
  );
  const own = folder.items.place(file);
  const items = own ? [own] : folder.items.definedIn(file).map(({ item }) => item);
  if (items.length === 0)
    throw new FerryError(
      "usage",
      `Ferry knows no tests in ${file}. Open a test file that pytest's testpaths and python_files include.`,
      { step: "showTests" },
    );
  return items;
}

export function itemsAtCursor(folders: Folders): vscode.TestItem[] {
  return entriesAtCursor(folders).entries.map(({ item }) => item);
}

export function entriesAtCursor(folders: Folders): { folder: Folder; file: string; entries: Entry[] } {
  const editor = vscode.window.activeTextEditor;
  const { uri, offset = 0 } = (editor && extentOf(editor.document)) ?? {};
  const { folder, file } = placeOf(folders, uri);
  const nodes = folder.items.definedIn(file).map(({ node }) => node);
  const spans = folder.suite.parsed(file)?.spans ?? {};
  const found = (editor?.selections ?? []).flatMap(({ active }) => nodesAt(nodes, spans, offset + active.line + 1));
  if (found.length === 0)
    throw new FerryError("usage", "There is no test at the cursor. Put it in a test or class.", { step: "showTests" });
  return { folder, file, entries: found.flatMap(({ id }) => folder.items.entry(id) ?? []) };
}

/** The tests that a test's menu passes, in one folder; without any, all of a folder's. */
export async function clickedItems(
  folders: Folders,
  clicked: unknown[],
): Promise<{ folder: Folder; items: vscode.TestItem[] } | undefined> {
  const itemsIn = ({ items }: Folder): vscode.TestItem[] =>
    (clicked as vscode.TestItem[]).filter((item) => items.selector(item));
  const holding = folders.all.filter((folder) => itemsIn(folder).length > 0);
  const folder = await folders.pick("Run which folder's tests?", holding.length > 0 ? holding : folders.all);
  return folder && { folder, items: holding.length > 0 ? itemsIn(folder) : [folder.items.top] };
}

export function failedItems(folders: Folders): vscode.TestItem[] {
  return folders.all.flatMap(({ history, items }) =>
    history.failed().flatMap((id) => {
      const item = items.entry(id)?.item;
      return item?.children.size === 0 ? [item] : [];
    }),
  );
}

function placeOf(folders: Folders, uri: vscode.Uri | undefined): { folder: Folder; file: string } {
  const [place] = uri ? folders.holding(uri) : [];
  if (!place) throw new FerryError("usage", "Open a test file of this workspace first.", { step: "showTests" });
  return place;
}
