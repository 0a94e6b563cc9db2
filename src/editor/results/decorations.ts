import * as vscode from "vscode";
import type { Folders } from "../folders";
import { changesSource, extentOf } from "../notebook/open";
import { type Summary, summarise, type Tone } from "./summary";

const colours: Record<Tone, string> = {
  passed: "ferry.passedForeground",
  failed: "ferry.failedForeground",
  disagree: "ferry.disagreeForeground",
  neutral: "editorCodeLens.foreground",
  outdated: "ferry.outdatedForeground",
};
const redrawMs = 150;

/** Writes each test's last outcome at the end of its line. */
export class Decorations implements vscode.Disposable {
  private readonly type = vscode.window.createTextEditorDecorationType({
    after: { fontStyle: "italic" },
    isWholeLine: true,
  });
  private readonly subscriptions: vscode.Disposable[];
  private timer?: NodeJS.Timeout;

  constructor(private readonly folders: Folders) {
    const redraw = (): void => this.drawSoon();
    this.subscriptions = [
      folders.onDidChange(redraw),
      vscode.window.onDidChangeVisibleTextEditors(redraw),
      vscode.workspace.onDidChangeNotebookDocument((change) => changesSource(change) && redraw()),
      vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("ferry") && redraw()),
    ];
  }

  dispose(): void {
    clearTimeout(this.timer);
    for (const disposable of [this.type, ...this.subscriptions]) disposable.dispose();
  }

  private drawSoon(): void {
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      for (const editor of vscode.window.visibleTextEditors) {
        editor.setDecorations(this.type, this.decorationsOf(editor.document));
      }
    }, redrawMs);
  }

  private decorationsOf(document: vscode.TextDocument): vscode.DecorationOptions[] {
    const extent = extentOf(document);
    const [place] = extent ? this.folders.holding(extent.uri) : [];
    if (!extent || !place || !vscode.workspace.getConfiguration("ferry", document).get("inlineResults")) return [];
    const byLine = new Map<number, { id: string; name: string }[]>();
    for (const { node, item } of place.folder.items.definedIn(place.file)) {
      const line = (node.line ?? 0) - extent.offset;
      if (line < 1 || line > document.lineCount) continue;
      if (node.kind === "class" || item.children.size > 0) continue;
      const tests = byLine.get(line) ?? [];
      tests.push(node);
      byLine.set(line, tests);
    }
    return [...byLine].flatMap(([line, tests]) => {
      const summary = summarise(tests, place.folder.history);
      return summary ? [decoration(document.lineAt(line - 1).range.end, summary)] : [];
    });
  }
}

function decoration(end: vscode.Position, { text, tone, details, after }: Summary): vscode.DecorationOptions {
  // The editor's message floats over the line, in 11 px type with an arrow and an icon before it.
  const margin = `0 0 0 ${after > 0 ? `${60 + after * 6}px` : "2em"}`;
  return {
    range: new vscode.Range(end, end),
    hoverMessage: new vscode.MarkdownString().appendText(details.join("\n")),
    renderOptions: { after: { contentText: text, margin, color: new vscode.ThemeColor(colours[tone]) } },
  };
}
