import { access } from "node:fs/promises";
import * as vscode from "vscode";
import type { StaticFile } from "../discovery/staticFile";
import { toLocal } from "../project/paths";
import { fromEditor } from "../project/spelling";
import type { Remedy } from "../protocol/error";
import type { FileCoverage, TestNode } from "../protocol/events";
import type { Collection } from "../run/updates";
import { CellMarks } from "./notebook/marks";
import { History } from "./results/history";
import { Definitions } from "./tree/definitions";
import { Items } from "./tree/items";
import { type Origin, Suite } from "./tree/suite";

/** What keeps a folder's tree from being pytest's own. */
export interface Trouble {
  /** Quiet words beside the folder's name. */
  note?: string;
  error?: string;
  remedy?: Remedy | undefined;
}

/** One workspace folder: its tests, fixtures, options and results. */
export class Folder implements vscode.Disposable {
  readonly root: string;
  readonly suite = new Suite();
  readonly definitions = new Definitions();
  readonly history = new History();
  readonly cellMarks = new CellMarks();
  readonly items: Items;
  /** Of the last run with coverage. */
  coverage: FileCoverage[] = [];
  private readonly troubles: { parsing?: Trouble; collection?: Trouble } = {};
  private lastRunAt = 0;
  private editedAt = 0;
  /** What runs have collected since the code last changed, by file. */
  private readonly seenByRuns = new Map<string, TestNode[]>();

  constructor(
    readonly workspace: vscode.WorkspaceFolder,
    private readonly controller: vscode.TestController,
    private readonly announce: (change: "tests" | "results" | "trouble") => void,
  ) {
    this.root = workspace.uri.fsPath;
    this.items = new Items(controller, workspace, this.suite);
  }

  /** The project path of a file in this folder. */
  pathOf(uri: vscode.Uri): string | undefined {
    return uri.scheme === "file" ? fromEditor(this.root, uri.fsPath) : undefined;
  }

  applyParsed(files: StaticFile[], removed: string[]): Promise<void> {
    const gone = removed.flatMap((place) => this.forget(place));
    for (const file of files) {
      this.suite.setParsed(file);
      this.definitions.setParsed(file);
    }
    return this.draw([...gone, ...files.map(({ file }) => file)]);
  }

  applyCollection(collection: Collection, origin: Origin): Promise<void> {
    if (origin === "listing") {
      this.definitions.applyCollection(collection);
      this.keepIdsOfRuns(collection);
    } else if (!this.isAfterLastRun(this.editedAt)) {
      for (const [file, nodes] of collection.files) this.seenByRuns.set(file, nodes);
    }
    return this.draw(this.suite.applyCollection(collection, origin));
  }

  applyOutdatedNodes(files: Map<string, TestNode[]>): Promise<void> {
    return this.draw(this.suite.applyOutdated(files));
  }

  /** For a deleted file or folder. */
  async remove(place: string): Promise<void> {
    const gone = this.forget(place);
    if (gone.length > 0) await this.draw(gone);
  }

  /** For deletions that the watcher missed, as it does on some network drives. */
  async removeVanished(): Promise<void> {
    for (const file of this.suite.below("")) await access(toLocal(this.root, file)).catch(() => this.remove(file));
  }

  setTrouble(source: "parsing" | "collection", trouble: Trouble): void {
    this.troubles[source] = trouble;
    this.describe();
    this.announce("trouble");
  }

  /** What would let the local pytest collect. */
  get remedy(): Remedy | undefined {
    return this.troubles.collection?.remedy;
  }

  /** Returns the time that the run's verdicts carry. */
  beginRun(): number {
    // The editor, too, shows a run's coverage only until the next run.
    this.cellMarks.coverage.clear();
    this.history.badges.clear();
    return (this.lastRunAt = Date.now());
  }

  resultsChanged(): void {
    this.announce("results");
  }

  get hasRun(): boolean {
    return this.lastRunAt > 0;
  }

  isAfterLastRun(time: number): boolean {
    return this.lastRunAt < time;
  }

  noteEdit(time: number): void {
    this.editedAt = Math.max(this.editedAt, time);
    if (this.isAfterLastRun(time)) this.seenByRuns.clear();
  }

  /** Outdates all results of runs that began before `time`. */
  codeChanged(time: number): void {
    const outdatesLastRun = this.history.changedAt <= this.lastRunAt && this.lastRunAt < time;
    this.history.changedAt = Math.max(this.history.changedAt, time);
    this.noteEdit(time);
    if (!outdatesLastRun || this.lastRunAt === 0) return;
    this.controller.invalidateTestResults(this.items.top);
    this.announce("results");
  }

  dispose(): void {
    this.items.dispose();
  }

  /** The save before a run starts a listing too. Where ids are random, its ids would replace those with results. */
  private keepIdsOfRuns({ files, scope, root }: Collection): void {
    if (scope?.includes(root.dir)) this.seenByRuns.clear();
    for (const [file, nodes] of this.seenByRuns) if (files.has(file)) files.set(file, nodes);
  }

  private forget(place: string): string[] {
    const gone = this.suite.remove(place);
    if (gone.length > 0) this.definitions.remove(place);
    return gone;
  }

  private async draw(files: string[]): Promise<void> {
    await this.items.update(files);
    this.describe();
    this.announce("tests");
  }

  private describe(): void {
    const { parsing, collection } = this.troubles;
    const errors = this.suite.errors();
    const missing = [...new Set(errors.flatMap(({ missingModule }) => missingModule ?? []))];
    const own = errors.find(({ file, missingModule }) => file === "" && !missingModule);
    const note = collection?.note ?? (missing.length > 0 ? `needs ${missing.slice(0, 3).join(", ")}` : undefined);
    this.items.describeTop(note, parsing?.error ?? collection?.error ?? own?.message);
  }
}
