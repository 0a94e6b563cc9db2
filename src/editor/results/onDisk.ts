// News of data files and folders that change outside the editor, as in a checkout. Discovery tells of code and config.
import * as vscode from "vscode";
import { messageOf } from "../../protocol/error";
import type { DiskEdits } from "../../run/watch/diskEdits";
import { kindOf } from "../discovery/impact";
import type { Folder } from "../folder";
import type { RunParts, Runs } from "../run/runs";

/** Long enough for the run that a save starts to come first. */
const quietMs = 500;

export class OnDisk implements vscode.Disposable {
  /** From the end of a folder's first run, since until then it has nothing to outdate. */
  private readonly followed = new WeakMap<Folder, DiskEdits>();
  private readonly subscriptions: vscode.Disposable;
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly parts: RunParts,
    private readonly runs: Runs,
    private readonly edited: (folder: Folder, file: string, time: number) => void,
  ) {
    const watcher = vscode.workspace.createFileSystemWatcher("**/*");
    this.subscriptions = vscode.Disposable.from(
      watcher,
      watcher.onDidCreate((uri) => this.note(uri, "created")),
      watcher.onDidChange((uri) => this.note(uri, "changed")),
      watcher.onDidDelete((uri) => this.note(uri, "deleted")),
      runs.onDidChangeBusy(() => {
        for (const folder of parts.folders.all) {
          if (runs.isBusy) this.followed.get(folder)?.runBegan();
          else this.followed.get(folder)?.runEnded();
        }
        if (!runs.isBusy) this.lookSoon();
      }),
    );
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.subscriptions.dispose();
  }

  private note(uri: vscode.Uri, event: Parameters<DiskEdits["note"]>[1]): void {
    for (const { folder, file } of this.parts.folders.holding(uri)) {
      if (kindOf(file) === "other" && this.followed.get(folder)?.note(file, event)) this.lookSoon();
    }
  }

  private lookSoon(): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      // The project's files are listed through git.
      if (this.runs.isBusy || !vscode.workspace.isTrusted) return;
      for (const folder of this.parts.folders.all.filter(({ hasRun }) => hasRun)) {
        this.look(folder).catch((error: unknown) => {
          this.parts.log.warn(`Cannot follow the data files of ${folder.workspace.name}: ${messageOf(error)}`);
        });
      }
    }, quietMs);
  }

  private async look(folder: Folder): Promise<void> {
    const { DiskEdits } = await import("../../run/watch/diskEdits");
    const known = this.followed.get(folder);
    if (known) {
      for (const { file, time } of await known.take()) this.edited(folder, file, time);
      return;
    }
    const edits = new DiskEdits(folder.root);
    this.followed.set(folder, edits);
    if (this.runs.isBusy) edits.runBegan();
    await edits.start();
  }
}
