// The "Fixtures & Options" view in the Testing sidebar.
import * as vscode from "vscode";
import type { Fixture, Option } from "../../protocol/events";
import type { Folder } from "../folder";
import type { Folders } from "../folders";
import { locate } from "../location";
import { describeFixture, describeOption, type Wording } from "./wording";

type Row =
  | { kind: "folder"; folder: Folder }
  | { kind: "fixtures" | "options"; folder: Folder; rows: Row[] }
  | { kind: "fixture"; folder: Folder; fixture: Fixture }
  | { kind: "option"; folder: Folder; option: Option };

const redrawMs = 300;

export class DefinitionsView implements vscode.TreeDataProvider<Row>, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<undefined>();
  readonly onDidChangeTreeData = this.changed.event;
  private readonly subscriptions: { dispose(): unknown }[];
  private timer?: NodeJS.Timeout;
  private drawn?: string;

  constructor(private readonly folders: Folders) {
    this.subscriptions = [
      this.changed,
      vscode.window.registerTreeDataProvider("ferry.definitions", this),
      folders.onDidChange((change) => {
        if (change === "results") return;
        clearTimeout(this.timer);
        this.timer = setTimeout(() => this.redraw(), redrawMs);
      }),
    ];
  }

  getChildren(row?: Row): Row[] {
    if (row) return row.kind === "folder" ? groupsOf(row.folder) : "rows" in row ? row.rows : [];
    const { all } = this.folders;
    if (all.length === 1) return all.flatMap(groupsOf);
    return all.filter((folder) => groupsOf(folder).length > 0).map((folder) => ({ kind: "folder", folder }));
  }

  getTreeItem(row: Row): vscode.TreeItem {
    const { Expanded } = vscode.TreeItemCollapsibleState;
    const id = `${row.kind} ${row.folder.root}`;
    switch (row.kind) {
      case "folder":
        return Object.assign(new vscode.TreeItem(row.folder.workspace.name, Expanded), { id });
      case "fixtures":
      case "options": {
        const label = row.kind === "fixtures" ? "Fixtures" : "Options";
        return Object.assign(new vscode.TreeItem(label, Expanded), { id, description: String(row.rows.length) });
      }
      case "fixture":
        return leaf(
          row.folder,
          row.fixture,
          describeFixture(row.fixture),
          row.fixture.autouse ? "zap" : "symbol-method",
        );
      case "option":
        return leaf(row.folder, row.option, describeOption(row.option), "settings");
    }
  }

  dispose(): void {
    clearTimeout(this.timer);
    for (const disposable of this.subscriptions) disposable.dispose();
  }

  /** The editor loses a click that meets a redraw, and most changes to the tests leave this view as it is. */
  private redraw(): void {
    const shown = this.folders.all.map(({ root, definitions }) => [
      root,
      definitions.fixtures(),
      definitions.options(),
    ]);
    const drawn = JSON.stringify(shown);
    if (drawn !== this.drawn) this.changed.fire(undefined);
    this.drawn = drawn;
  }
}

function groupsOf(folder: Folder): Row[] {
  const fixtures = byName(folder.definitions.fixtures()).map((fixture): Row => ({ kind: "fixture", folder, fixture }));
  const options = byName(folder.definitions.options()).map((option): Row => ({ kind: "option", folder, option }));
  const groups = [
    { kind: "options", folder, rows: options },
    { kind: "fixtures", folder, rows: fixtures },
  ] as const;
  return groups.filter(({ rows }) => rows.length > 0);
}

/** Those of conftests come first: they are the ones that many tests share. */
function byName<T extends Fixture | Option>(definitions: T[]): T[] {
  const rank = ({ file }: T): number => (file?.endsWith("conftest.py") ? 0 : 1);
  const collator = new Intl.Collator();
  return definitions.sort((a, b) => rank(a) - rank(b) || collator.compare(a.name, b.name));
}

function leaf(folder: Folder, { name, file, line }: Fixture | Option, wording: Wording, icon: string): vscode.TreeItem {
  const item = new vscode.TreeItem(name);
  item.description = wording.brief;
  item.tooltip = wording.full;
  item.iconPath = new vscode.ThemeIcon(icon);
  if (file !== undefined) {
    const { uri, range } = locate(folder.root, { file, line });
    item.command = { title: "Go to Definition", command: "vscode.open", arguments: [uri, { selection: range }] };
  }
  return item;
}
