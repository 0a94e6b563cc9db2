import { type FSWatcher, statSync, watch } from "node:fs";
import { toLocal } from "../project/paths";
import { codeOf } from "../protocol/error";

/** Elsewhere Node would watch each file of a tree by itself, those of virtual environments too. */
const hasTreeWatch = process.platform === "win32" || process.platform === "darwin";
const pollMs = 1000;

/** Says when anything in a project's folders may have changed. */
export class FolderWatcher {
  private readonly watchers = new Map<string, { watcher: FSWatcher; identity: string }>();
  private poll?: NodeJS.Timeout;

  constructor(
    private readonly root: string,
    private readonly stir: () => void,
  ) {}

  follow(folders: Set<string>): void {
    const wanted = hasTreeWatch ? new Set(["."]) : folders;
    for (const folder of this.watchers.keys()) if (!wanted.has(folder)) this.drop(folder);
    for (const folder of wanted) {
      try {
        this.add(folder);
      } catch (error) {
        // Such as the system's limit on watches.
        if (codeOf(error) !== "ENOENT") this.poll ??= setInterval(this.stir, pollMs);
      }
    }
  }

  dispose(): void {
    clearInterval(this.poll);
    for (const folder of this.watchers.keys()) this.drop(folder);
  }

  private add(folder: string): void {
    const local = toLocal(this.root, folder);
    // A folder that was deleted and made again needs a new watch.
    const { ino, birthtimeMs } = statSync(local);
    const identity = `${ino}:${birthtimeMs}`;
    if (this.watchers.get(folder)?.identity === identity) return;
    this.drop(folder);
    const watcher = watch(local, { recursive: hasTreeWatch }, () => this.stir());
    watcher.on("error", () => {
      this.drop(folder);
      this.stir();
    });
    this.watchers.set(folder, { watcher, identity });
    // Files may have arrived before the watch began.
    this.stir();
  }

  private drop(folder: string): void {
    this.watchers.get(folder)?.watcher.close();
    this.watchers.delete(folder);
  }
}
