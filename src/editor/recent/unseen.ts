import * as vscode from "vscode";
import type { Folder } from "../folder";
import { command, type Offer } from "../remedies";

const key = "unseenRuns.v1";
const mostKept = 50;

/**
 * The runs whose end this workspace's windows have not shown. A run's own record cannot tell: the extension host of a
 * remote window lives on after the laptop has closed, and follows the run to its end for nobody.
 */
export class Unseen implements vscode.Disposable {
  private readonly outOfReach = new vscode.EventEmitter<{ folder: Folder; id: string }>();
  /** A run may go on, but its target could not be reached. */
  readonly onDidLose = this.outOfReach.event;

  constructor(private readonly memory: vscode.Memento) {}

  has(id: string): boolean {
    return this.ids.includes(id);
  }

  began(id: string): void {
    if (!this.has(id)) void this.memory.update(key, [...this.ids, id].slice(-mostKept));
  }

  /** If the run may still go on, it resolves to the way back to it. */
  async ended(folder: Folder, id: string, failed: boolean): Promise<Offer | undefined> {
    const run = failed ? (await import("../../run/history/store")).readRun(folder.root, id) : undefined;
    if (run?.state === "detached") {
      this.outOfReach.fire({ folder, id });
      return command("Reattach", "ferry.openRecentRun", folder.root, id);
    }
    void this.memory.update(
      key,
      this.ids.filter((other) => other !== id),
    );
    return undefined;
  }

  dispose(): void {
    this.outOfReach.dispose();
  }

  private get ids(): string[] {
    return this.memory.get<string[]>(key, []);
  }
}
