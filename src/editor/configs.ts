import { existsSync } from "node:fs";
import path from "node:path";
import * as vscode from "vscode";
import type { FerryConfig } from "../project/configSchema";
import type { Folders } from "./folders";
import { projectAt } from "./project";
import { Queue } from "./queue";

/** Each folder's ferry.yaml as it last read without a fault, for what is on show. A run reads the file afresh. */
export class Configs implements vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChange = this.changed.event;
  private readonly byFolder = new Map<string, FerryConfig>();
  private readonly queue = new Queue();
  private readonly subscriptions: vscode.Disposable;

  constructor(private readonly folders: Folders) {
    const watcher = vscode.workspace.createFileSystemWatcher("**/ferry.yaml");
    const read = (): void => void this.read();
    this.subscriptions = vscode.Disposable.from(
      this.changed,
      watcher,
      watcher.onDidCreate(read),
      watcher.onDidChange(read),
      watcher.onDidDelete(read),
      folders.onDidChange((change) => change === "folders" && this.read()),
    );
  }

  at(root: string): FerryConfig {
    return this.byFolder.get(root) ?? {};
  }

  read(): Promise<void> {
    return this.queue.add(async () => {
      for (const folder of this.folders.all) {
        const exists = existsSync(path.join(folder.root, "ferry.yaml"));
        // Discovery reports a broken file.
        const project = exists ? await projectAt(folder.root).catch(() => undefined) : { config: {} };
        if (project) this.byFolder.set(folder.root, project.config);
      }
      this.changed.fire();
    });
  }

  dispose(): void {
    this.subscriptions.dispose();
  }
}
