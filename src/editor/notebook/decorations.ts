// The editor draws no test messages in cells, and keeps one coverage report for a path, which all cells share.
import * as vscode from "vscode";
import type { Folder } from "../folder";
import type { Folders } from "../folders";
import { firstLine, shorten } from "../plainText";
import { Batch } from "../run/batch";
import type { CellFailure, Reach } from "./marks";
import { changesSource, extentOf, layoutOf } from "./open";

const maxHeadline = 160;
const maxDetails = 4000;
const maxHovers = 10;
const reaches: Reach[] = ["covered", "partial", "uncovered"];

/** Draws failures and coverage in the cells of .ipynb files. */
export class CellDecorations implements vscode.Disposable {
  private readonly failure = vscode.window.createTextEditorDecorationType({
    isWholeLine: true,
    after: { margin: "0 0 0 2em", color: new vscode.ThemeColor("ferry.failedForeground"), fontWeight: "600" },
  });
  private readonly shades = reaches.map((reach) => {
    const backgroundColor = new vscode.ThemeColor(`ferry.${reach}Background`);
    return { reach, type: vscode.window.createTextEditorDecorationType({ isWholeLine: true, backgroundColor }) };
  });
  private readonly redraws = new Batch<undefined>(() => this.draw());
  private readonly subscriptions: vscode.Disposable;
  private hasCoverage = false;

  constructor(private readonly folders: Folders) {
    const redraw = (): void => this.redraws.add(undefined);
    this.subscriptions = vscode.Disposable.from(
      this.failure,
      ...this.shades.map(({ type }) => type),
      folders.onDidChange(redraw),
      vscode.window.onDidChangeVisibleTextEditors(redraw),
      vscode.workspace.onDidChangeNotebookDocument((change) => changesSource(change) && redraw()),
      vscode.commands.registerCommand("ferry.clearCellCoverage", () => {
        for (const { cellMarks } of folders.all) cellMarks.coverage.clear();
        redraw();
      }),
    );
  }

  dispose(): void {
    this.redraws.flush();
    this.subscriptions.dispose();
  }

  private draw(): void {
    const hasCoverage = this.folders.all.some(({ cellMarks }) => cellMarks.coverage.size > 0);
    if (hasCoverage !== this.hasCoverage)
      void vscode.commands.executeCommand("setContext", "ferry.hasCellCoverage", (this.hasCoverage = hasCoverage));
    for (const editor of vscode.window.visibleTextEditors) {
      const { uri, cell } = extentOf(editor.document) ?? {};
      if (!uri || !cell) continue;
      const places = this.folders.holding(uri);
      const failures = places
        .flatMap(({ folder, file }) => failuresIn(folder, file, cell.notebook))
        .filter(({ spot }) => spot.key === cell.key);
      editor.setDecorations(this.failure, failureDecorations(editor.document, failures));
      const covered = places
        .flatMap(({ folder, file }) => folder.cellMarks.coverage.get(file) ?? [])
        .filter(({ spot }) => spot.key === cell.key);
      for (const { reach, type } of this.shades) {
        const ranges = covered.flatMap((mark) => (mark.reach === reach ? lineOf(editor.document, mark.spot.line) : []));
        const hoverMessage = reach === "partial" ? "A branch of this line was not taken." : undefined;
        editor.setDecorations(
          type,
          ranges.map((range) => ({ range, hoverMessage })),
        );
      }
    }
  }
}

function lineOf(document: vscode.TextDocument, line: number): vscode.Range {
  return document.lineAt(Math.min(line, document.lineCount) - 1).range;
}

function failuresIn(
  { cellMarks, suite, items }: Folder,
  file: string,
  notebook: vscode.NotebookDocument,
): CellFailure[] {
  const ofTests = [...cellMarks.failures].flatMap(([id, failures]) =>
    failures.filter((failure) => failure.file === file && items.entry(id)),
  );
  // Such an error's line is one of the saved file.
  const error = notebook.isDirty ? undefined : suite.view(file)?.error;
  const spot = error?.line === undefined ? undefined : layoutOf(notebook).spot(error.line);
  return error && spot ? [{ file, spot, headline: error.message, details: error.message }, ...ofTests] : ofTests;
}

function failureDecorations(document: vscode.TextDocument, failures: CellFailure[]): vscode.DecorationOptions[] {
  return [...new Set(failures.map(({ spot }) => spot.line))].map((line) => {
    const onLine = failures.filter(({ spot }) => spot.line === line);
    const text = firstLine(onLine[0]?.headline ?? "");
    const more = onLine.length > 1 ? ` (and ${onLine.length - 1} more)` : "";
    const contentText = `${shorten(text, maxHeadline)}${more}`;
    const hoverMessage = onLine.slice(0, maxHovers).map(({ details }) => codeBlock(details.slice(-maxDetails)));
    return { range: lineOf(document, line), hoverMessage, renderOptions: { after: { contentText } } };
  });
}

/** Indented, so that no fence in the text can end it. */
function codeBlock(text: string): vscode.MarkdownString {
  return new vscode.MarkdownString(text.replace(/^/gm, "    "));
}
