import * as vscode from "vscode";
import type { Comparison } from "../../run/compare/comparison";
import type { Line } from "../../run/compare/table";
import type { Folder } from "../folder";
import { locate } from "../location";

const scheme = "ferry-comparison";
const listedAtMost = 5000;

/** A read-only page with the last comparison of targets. Each test's id is a link to it. */
export class ComparisonPage
  implements vscode.TextDocumentContentProvider, vscode.DocumentLinkProvider, vscode.Disposable
{
  private readonly changed = new vscode.EventEmitter<vscode.Uri>();
  readonly onDidChange = this.changed.event;
  private readonly registrations = vscode.Disposable.from(
    vscode.workspace.registerTextDocumentContentProvider(scheme, this),
    vscode.languages.registerDocumentLinkProvider({ scheme }, this),
  );
  private shown?: { folder: Folder; lines: Line[] };

  async show(folder: Folder, comparison: Comparison): Promise<void> {
    const { tableOf } = await import("../../run/compare/table");
    this.shown = { folder, lines: tableOf(comparison, listedAtMost) };
    const uri = vscode.Uri.from({ scheme, path: "/Comparison of Targets" });
    this.changed.fire(uri);
    // It may come long after the click, while the user is typing.
    await vscode.window.showTextDocument(uri, {
      preview: false,
      preserveFocus: true,
      viewColumn: vscode.ViewColumn.Beside,
    });
  }

  provideTextDocumentContent(): string {
    if (!this.shown) return "A comparison lasts until the window closes. Run Ferry: Compare on Targets… again.\n";
    return this.shown.lines.map(({ text }) => `${text}\n`).join("");
  }

  provideDocumentLinks(): vscode.DocumentLink[] {
    if (!this.shown) return [];
    const { folder, lines } = this.shown;
    return lines.flatMap(({ text, test }, at) => {
      if (!test) return [];
      const { uri, range } = locate(folder.root, test.location);
      const line = (folder.items.entry(test.id)?.item.range ?? range).start.line + 1;
      const target = uri.scheme === "file" ? uri.with({ fragment: `L${line}` }) : uri;
      const link = new vscode.DocumentLink(new vscode.Range(at, text.length - test.id.length, at, text.length), target);
      link.tooltip = "Go to the test";
      return link;
    });
  }

  dispose(): void {
    this.registrations.dispose();
    this.changed.dispose();
  }
}
