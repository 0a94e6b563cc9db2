// The "Fixtures & Options" view in the Testing sidebar.
import * as vscode from "vscode";
import type { Discovery } from "../discovery/discovery";
import { Folder } from "../folder";
import type { RunParts } from "../run/runs";
import { showError } from "../showError";
import { itemOf } from "./items";
import { type Row, rowsOfFolder, rowsOfUsage } from "./rows";

type FixtureRow = Extract<Row, { kind: "fixture" }>;

const redrawMs = 300;

export class DefinitionsView implements vscode.TreeDataProvider<Row>, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<undefined>();
  readonly onDidChangeTreeData = this.changed.event;
  readonly getTreeItem = itemOf;
  private readonly subscriptions: vscode.Disposable;
  private timer?: NodeJS.Timeout;
  /** The rows that the editor has asked for since the last redraw, as text, by their parent. */
  private readonly drawn = new Map<FixtureRow | undefined, string>();

  constructor(
    private readonly parts: RunParts,
    private readonly discovery: Discovery,
  ) {
    const { folders, options, configs, choice, log } = parts;
    const view = vscode.window.createTreeView("ferry.definitions", {
      treeDataProvider: this,
      manageCheckboxStateManually: true,
    });
    const fail = (error: unknown): void => showError(error, log);
    const redrawIn = (ms: number): void => {
      clearTimeout(this.timer);
      this.timer = setTimeout(() => void this.redraw().catch(fail), ms);
    };
    this.subscriptions = vscode.Disposable.from(
      this.changed,
      view,
      view.onDidChangeCheckboxState(({ items }) => {
        for (const [row, state] of items) {
          const ticked = state === vscode.TreeItemCheckboxState.Checked;
          if (row.kind === "option") options.tick(row.folder, row.current, ticked).catch(fail);
        }
      }),
      folders.onDidChange((change) => {
        if (change !== "results") redrawIn(redrawMs);
      }),
      options.store.onDidChange(() => redrawIn(0)),
      configs.onDidChange(() => redrawIn(0)),
      choice.onDidChange(() => redrawIn(0)),
    );
  }

  async getChildren(row?: Row): Promise<Row[]> {
    if (row && row.kind !== "fixture") return row.kind === "group" ? row.rows : [];
    const rows = await this.rowsUnder(row);
    this.drawn.set(row, textOf(rows));
    return rows;
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.subscriptions.dispose();
  }

  private async rowsUnder(row: FixtureRow | undefined): Promise<Row[]> {
    if (row) return rowsOfUsage(row.folder, await this.discovery.fixtureUsage(row.folder, row.fixture));
    const { folders, options } = this.parts;
    const tops: Row[] = [];
    for (const folder of folders.all) {
      const rows = rowsOfFolder(folder, await options.current(folder));
      if (folders.all.length === 1) return rows;
      if (rows.length > 0) tops.push({ kind: "group", label: folder.workspace.name, open: true, rows });
    }
    return tops;
  }

  /** The editor loses a click that meets a redraw, and most changes to the tests leave this view as it is. */
  private async redraw(): Promise<void> {
    for (const [row, text] of [...this.drawn]) {
      if (textOf(await this.rowsUnder(row)) === text) continue;
      this.drawn.clear();
      this.changed.fire(undefined);
      return;
    }
  }
}

function textOf(rows: Row[]): string {
  return JSON.stringify(rows, (_, value: unknown) => (value instanceof Folder ? value.root : value));
}
