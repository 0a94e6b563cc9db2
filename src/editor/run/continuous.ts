// The eye button: after each save, runs the chosen tests that it can affect.
import { setTimeout as sleep } from "node:timers/promises";
import * as vscode from "vscode";
import { isWithin } from "../../project/paths";
import type { Changes } from "../../run/watch/changes";
import type { Discovery } from "../discovery/discovery";
import type { Folder } from "../folder";
import { showError } from "../showError";
import type { ContinuousRequest, RunParts, Runs } from "./runs";

/** How long a new test file may take to reach the tree. */
const newFileMs = 1000;

export class Continuous implements vscode.Disposable {
  private readonly requests = new Set<ContinuousRequest>();
  private readonly watches = new Map<Folder, AbortController>();
  private readonly subscriptions: vscode.Disposable;

  constructor(
    private readonly parts: RunParts,
    private readonly runs: Runs,
    private readonly discovery: Discovery,
  ) {
    this.subscriptions = vscode.Disposable.from(
      runs.onDidAskContinuous((asked) => {
        if (asked.token.isCancellationRequested) return;
        this.requests.add(asked);
        asked.token.onCancellationRequested(() => {
          this.requests.delete(asked);
          this.followFolders();
        });
        this.followFolders();
      }),
      parts.folders.onDidChange((change) => change === "folders" && this.followFolders()),
    );
  }

  dispose(): void {
    this.subscriptions.dispose();
    this.requests.clear();
    this.followFolders();
  }

  private followFolders(): void {
    const wanted = this.requests.size > 0 ? this.parts.folders.all : [];
    for (const [folder, stop] of this.watches) {
      if (wanted.includes(folder)) continue;
      stop.abort();
      this.watches.delete(folder);
    }
    for (const folder of wanted.filter((it) => !this.watches.has(it))) {
      const stop = new AbortController();
      this.watches.set(folder, stop);
      this.watch(folder, stop.signal).catch((error: unknown) =>
        showError(error, this.parts.log, { root: folder.root }),
      );
    }
  }

  private async watch(folder: Folder, signal: AbortSignal): Promise<void> {
    const { log } = this.parts;
    const changes = new (await import("../../run/watch/changes")).Changes(folder.root);
    const listeners = this.listen(folder, changes);
    try {
      await changes.start();
      log.info(`Watching ${folder.workspace.name}`);
      while (!signal.aborted) {
        try {
          const changed = await changes.next(signal);
          if (changed.length > 0) await this.runAffected(folder, changed);
        } catch (error) {
          showError(error, log, { root: folder.root });
        }
      }
    } finally {
      listeners.dispose();
    }
  }

  private listen(folder: Folder, changes: Changes): vscode.Disposable {
    const watcher = vscode.workspace.createFileSystemWatcher("**/*");
    const stir = (uri: vscode.Uri): void => {
      if (folder.pathOf(uri) !== undefined) changes.stir();
    };
    // The editor knows the user's saves, so any other data file that changes during a run is that run's.
    if (this.runs.isBusy) changes.runBegan("all");
    return vscode.Disposable.from(
      watcher,
      watcher.onDidCreate(stir),
      watcher.onDidChange(stir),
      watcher.onDidDelete(stir),
      vscode.workspace.onDidSaveTextDocument(({ uri }) => changes.stir(folder.pathOf(uri))),
      this.runs.onDidChangeBusy(() => {
        if (this.runs.isBusy) changes.runBegan("all");
        else changes.runEnded();
      }),
    );
  }

  private async runAffected(folder: Folder, changed: string[]): Promise<void> {
    const affected = await this.discovery.affected(folder, changed);
    const places = affected === "all" ? [""] : affected;
    if (places.some((file) => changed.includes(file) && !folder.items.place(file))) await sleep(newFileMs);
    // Each eye is a request of its own. Those of one profile share a run.
    for (const profile of new Set([...this.requests].map(({ request }) => request.profile))) {
      const group = [...this.requests].filter(({ request }) => request.profile === profile);
      const items = new Set(group.flatMap(({ request }) => chosenIn(folder, request, places)));
      if (group[0] && items.size > 0) await this.runs.runContinuous(group[0], [...items]);
    }
  }
}

/** The part of a request that lies in these files or folders, as the tree has it now. */
function chosenIn({ items }: Folder, request: vscode.TestRunRequest, places: string[]): vscode.TestItem[] {
  return (request.include ?? [items.top]).flatMap((item) => {
    const selector = items.selector(item);
    if (!selector) return [];
    const { path, id } = selector;
    if (places.some((place) => isWithin(path, place))) {
      return (id === undefined ? items.place(path) : items.entry(id)?.item) ?? [];
    }
    return places.flatMap((place) => (isWithin(place, path) ? (items.place(place) ?? []) : []));
  });
}
