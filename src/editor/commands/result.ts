// Show Result at Cursor: a line's note and its hover, for the keyboard and for screen readers.
import * as vscode from "vscode";
import type { Folders } from "../folders";
import { plain } from "../plainText";
import { summarise } from "../results/summary";
import { entriesAtCursor } from "./tests";

export async function showResult(folders: Folders): Promise<void> {
  const { folder, file, entries } = entriesAtCursor(folders);
  const chosen = new Set(entries.map(({ item }) => item));
  const isChosen = (item?: vscode.TestItem): boolean =>
    item !== undefined && (chosen.has(item) || isChosen(item.parent));
  const tests = folder.items.definedIn(file).filter(({ item }) => item.children.size === 0 && isChosen(item));
  const summary = summarise(
    tests.map(({ node }) => node),
    folder.history,
  );
  const rows = (summary?.details ?? []).map(plain);
  const placeHolder = summary?.text ?? "This test has not run in this window.";
  const picked = await vscode.window.showQuickPick(rows, { title: "Result at Cursor", placeHolder });
  if (picked !== undefined) await vscode.commands.executeCommand("testing.showMostRecentOutput");
}
