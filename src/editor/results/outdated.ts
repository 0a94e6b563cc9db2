// Marks the results that an edit can affect as outdated, and no others.
import * as vscode from "vscode";
import type { Discovery } from "../discovery/discovery";
import type { Folder } from "../folder";
import { Batch } from "../run/batch";
import { Chosen } from "../run/chosen";
import type { RunParts, Runs } from "../run/runs";
import { TimeSlice } from "../timeSlice";
import { unsavedDocuments } from "../unsaved";
import { OnDisk } from "./onDisk";

export interface Edit {
  folder: Folder;
  file: string;
  time: number;
}

export class Outdated implements vscode.Disposable {
  private readonly edits = new Batch<Edit>((edits) => this.follow(edits));
  /** Files whose tests have been marked since the last run, so that typing asks the server once. */
  private readonly marked = new Set<string>();
  /** The editor would fade a running test's coming result too, so these wait for the run's end. */
  private readonly waiting = new Map<vscode.TestItem, () => vscode.TestItem[]>();
  private readonly subscriptions: vscode.Disposable;

  constructor(
    private readonly parts: RunParts,
    private readonly runs: Runs,
    private readonly discovery: Discovery,
  ) {
    this.subscriptions = vscode.Disposable.from(
      discovery.onDidEdit((edit) => this.add(edit)),
      new OnDisk(parts, runs, (folder, file, time) => this.add({ folder, file, time })),
      runs.onDidChangeBusy(() => {
        this.marked.clear();
        if (runs.isBusy) return;
        this.invalidate();
        // A continuous run leaves other files unsaved, so it has not tested what they show.
        for (const { uri } of unsavedDocuments()) {
          for (const place of parts.folders.holding(uri)) this.add({ ...place, time: Date.now() });
        }
      }),
    );
  }

  dispose(): void {
    this.subscriptions.dispose();
  }

  private add(edit: Edit): void {
    const key = `${edit.folder.root}\0${edit.file}`;
    if (!edit.folder.hasRun || this.marked.has(key)) return;
    // News of a save may be older than the last run, and then says nothing of the next edit.
    if (!this.runs.isBusy && edit.folder.isAfterLastRun(edit.time)) this.marked.add(key);
    this.edits.add(edit);
  }

  private follow(edits: Edit[]): void {
    for (const folder of new Set(edits.map((edit) => edit.folder))) {
      const own = edits.filter((edit) => edit.folder === folder);
      const files = [...new Set(own.map(({ file }) => file))];
      void this.mark(folder, files, Math.max(...own.map(({ time }) => time)));
    }
  }

  private async mark(folder: Folder, files: string[], time: number): Promise<void> {
    const { items, history } = folder;
    const affected = await this.discovery.affected(folder, files);
    const places = (affected === "all" ? [""] : affected).flatMap((file) => items.place(file) ?? []);
    const slice = new TimeSlice();
    for (const place of places) {
      const tests = [...new Chosen(items, new vscode.TestRunRequest([place])).tests()];
      await slice.each(tests, ({ node }) => history.outdate(node.id, time));
      this.waiting.set(place, () => {
        const stale = tests.filter(({ node: { id } }) => !history.of(id).some((it) => history.isCurrent(id, it)));
        // A file fades only if it is named itself, and it takes all its tests along.
        return stale.length === tests.length ? [place] : stale.map(({ item }) => item);
      });
    }
    folder.resultsChanged();
    if (!this.runs.isBusy) this.invalidate();
  }

  private invalidate(): void {
    const items = [...this.waiting.values()].flatMap((outdated) => outdated());
    this.waiting.clear();
    if (items.length > 0) this.parts.controller.invalidateTestResults(items);
  }
}
