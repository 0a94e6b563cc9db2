import { existsSync } from "node:fs";
import * as vscode from "vscode";
import { folderOf, toLocal } from "../../project/paths";
import { FerryError, messageOf } from "../../protocol/error";
import { count, formatDuration } from "../../protocol/words";
import type { Folder, Trouble } from "../folder";
import type { Log } from "../log";
import type { Pytest } from "../pytest";
import { Queue } from "../queue";
import { local } from "../targets/choice";
import { nearest } from "../tree/suite";
import { pytestConfigs } from "./impact";

const debounceMs = 300;

/** Asks the local pytest for one folder's tests: one collection at a time, and one for a burst of changes. */
export class Collector implements vscode.Disposable {
  /** Collection waits for the parsed tree, which tells it whether there is anything to collect. */
  private parsed = false;
  private readonly waiting = new Set<string>();
  private readonly queue = new Queue();
  private timer?: NodeJS.Timeout;
  private running?: AbortController;

  constructor(
    private readonly folder: Folder,
    private readonly pytest: Pytest,
    private readonly log: Log,
    private readonly onCollected: () => void,
  ) {}

  start(): void {
    if (this.parsed) return;
    this.parsed = true;
    this.schedule([""]);
  }

  /** Takes files and folders; "" is everything. */
  schedule(places: string[]): void {
    if (!this.parsed || places.length === 0) return;
    for (const place of places) this.waiting.add(place);
    if (places.includes("")) this.running?.abort();
    clearTimeout(this.timer);
    this.timer = setTimeout(() => void this.queue.add(() => this.collectWaiting()), debounceMs);
  }

  /** Collects everything now, and throws what kept pytest from it. */
  refresh(signal: AbortSignal): Promise<void> {
    this.running?.abort();
    this.waiting.clear();
    return this.queue.add(() => this.collect([], signal));
  }

  dispose(): void {
    this.parsed = false;
    this.waiting.clear();
    clearTimeout(this.timer);
    this.running?.abort();
  }

  private async collectWaiting(): Promise<void> {
    const { root, suite } = this.folder;
    const exists = (place: string): boolean => existsSync(toLocal(root, place));
    const outermost = (place: string): boolean => place === "" || nearest(folderOf(place), this.waiting) === undefined;
    const places = [...this.waiting].filter(outermost).filter(exists);
    this.waiting.clear();
    if (places.length === 0 || (suite.isEmpty && !pytestConfigs.some(exists))) return;
    await this.collect(places.filter(Boolean)).catch((error: unknown) => this.log.warn(messageOf(error)));
  }

  private async collect(places: string[], outer?: AbortSignal): Promise<void> {
    const { folder } = this;
    if (!vscode.workspace.isTrusted) {
      folder.setTrouble("collection", { note: "Restricted Mode: parsed only" });
      return;
    }
    this.running = new AbortController();
    const signal = outer ? AbortSignal.any([outer, this.running.signal]) : this.running.signal;
    const selection = { include: places.map((path) => ({ path })), exclude: [], words: [] };
    const began = performance.now();
    let files = 0;
    let fatal: string | undefined;
    folder.items.top.busy = places.length === 0;
    try {
      for await (const update of this.pytest.start(
        folder.root,
        { mode: "collect", target: local, selection },
        signal,
      )) {
        if (update.type === "collected") {
          files += update.collection.files.size;
          for (const { file, message } of update.collection.errors) this.log.warn(`${file}: ${message}`);
          await folder.applyCollection(update.collection, "listing");
          this.onCollected();
        } else if (update.type === "problem") {
          this.log.warn(update.message);
          if (update.fatal) fatal = update.message;
        }
      }
      if (signal.aborted) return;
      folder.setTrouble("collection", { error: fatal });
      const took = formatDuration((performance.now() - began) / 1000);
      const where = places.length > 0 ? places.slice(0, 5).join(", ") : folder.workspace.name;
      this.log.info(`Collected ${count(files, "file")} from ${where} in ${took}`);
    } catch (error) {
      folder.setTrouble("collection", troubleOf(error));
      throw error;
    } finally {
      folder.items.top.busy = false;
    }
  }
}

/** Many users have no Python or pytest here because their tests run elsewhere, so that is no error. */
function troubleOf(error: unknown): Trouble {
  if (!(error instanceof FerryError)) return { error: messageOf(error) };
  const { kind, message } = error;
  const [remedy] = error.remedies;
  if (remedy && "install" in remedy) return { note: "no local pytest", remedy };
  if (remedy && "choose" in remedy) return { note: "no local Python", remedy };
  return kind === "target" ? { note: "parsed only: pytest cannot collect here" } : { error: message };
}
