import * as vscode from "vscode";
import type { Comparison } from "../../run/compare/comparison";
import type { Line } from "../../run/compare/table";
import type { Folder } from "../folder";
import { locate } from "../location";
import { Page } from "../page";

const scheme = "ferry-comparison";
const listedAtMost = 5000;

/** A read-only page with the last comparison of targets. Each test's id is a link to it. */
export class ComparisonPage implements vscode.DocumentLinkProvider, vscode.Disposable {
  private readonly page = new Page(scheme, "Compare on Targets…");
  private readonly links = vscode.languages.registerDocumentLinkProvider({ scheme }, this);
  private shown?: { folder: Folder; lines: Line[] };

  async show(folder: Folder, comparison: Comparison): Promise<void> {
    const { tableOf } = await import("../../run/compare/table");
    const lines = tableOf(comparison, listedAtMost);
    this.shown = { folder, lines };
    const texts = lines.map(({ text }) => text);
    // It may come long after the click, while the user is typing.
    const beside = { preview: false, preserveFocus: true, viewColumn: vscode.ViewColumn.Beside };
    await this.page.show("Comparison of Targets", texts, beside);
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
    this.links.dispose();
    this.page.dispose();
  }
}
