// The editor puts no run buttons in a cell's gutter, so they stand above each test as code lenses.
import * as vscode from "vscode";
import type { Folders } from "../folders";
import { lineRange } from "../location";
import type { Runs } from "../run/runs";
import type { TargetChoice } from "../targets/choice";
import { cellSelector, extentOf } from "./open";

const command = "ferry.runCellTests";

export function cellLenses(folders: Folders, runs: Runs, choice: TargetChoice): vscode.Disposable {
  const changed = new vscode.EventEmitter<void>();
  const provideCodeLenses = (document: vscode.TextDocument): vscode.CodeLens[] => {
    const extent = extentOf(document);
    const [place] = extent?.cell ? folders.holding(extent.uri) : [];
    if (!extent || !place) return [];
    const byLine = new Map<number, string[]>();
    for (const { node } of place.folder.items.definedIn(place.file)) {
      const line = (node.line ?? 0) - extent.offset;
      if (line < 1 || line > document.lineCount) continue;
      const ids = byLine.get(line) ?? [];
      // Cases share the line of their function, which comes first.
      if (node.parent === undefined || !ids.includes(node.parent)) byLine.set(line, [...ids, node.id]);
    }
    const folder = place.folder.workspace.uri.toString();
    return [...byLine].flatMap(([line, ids]) => [
      new vscode.CodeLens(lineRange(line), { title: "$(play)\u00a0Run", command, arguments: [folder, ids, false] }),
      new vscode.CodeLens(lineRange(line), { title: "Run with Coverage", command, arguments: [folder, ids, true] }),
    ]);
  };
  return vscode.Disposable.from(
    changed,
    folders.onDidChange((change) => change !== "results" && changed.fire()),
    vscode.languages.registerCodeLensProvider(cellSelector, {
      provideCodeLenses,
      onDidChangeCodeLenses: changed.event,
    }),
    vscode.commands.registerCommand(command, async (folder: string, ids: string[], coverage: boolean) => {
      const items = ids.flatMap((id) => folders.get(folder)?.items.entry(id)?.item ?? []);
      if (items.length > 0) await (coverage ? runs.coverItems(items) : runs.runItems(items, choice.current));
    }),
  );
}
