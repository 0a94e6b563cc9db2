// Finds the remote runs that went on without this window, and shows them.
import * as vscode from "vscode";
import { FerryError, messageOf } from "../../protocol/error";
import type { RecentRun } from "../../run/history/store";
import type { Discovery } from "../discovery/discovery";
import type { Folder } from "../folder";
import type { Manner } from "../run/execution";
import type { RunParts, Runs } from "../run/runs";

export interface Recalled {
  folder: Folder;
  run: RecentRun;
}

/** Each try can hold up other runs, or ask for a password. */
const mostRetries = 3;

export class Recent implements vscode.Disposable {
  private readonly searched = new WeakSet<Folder>();
  /** The runs that are being shown, or wait for that. */
  private readonly showing = new Set<string>();
  private readonly lost = new Map<string, { folder: Folder; retries: number }>();
  private readonly subscriptions: vscode.Disposable;
  private isStarted = false;

  constructor(
    private readonly parts: RunParts,
    private readonly runs: Runs,
    private readonly discovery: Discovery,
  ) {
    this.subscriptions = vscode.Disposable.from(
      vscode.workspace.onDidGrantWorkspaceTrust(() => this.meanwhile(this.search())),
      parts.folders.onDidChange((change) => change === "folders" && this.meanwhile(this.search())),
      parts.unseen.onDidLose(({ folder, id }) => this.lost.set(id, this.lost.get(id) ?? { folder, retries: 0 })),
      // After a closed laptop the network may be back only once the user has been to another program.
      vscode.window.onDidChangeWindowState(({ focused }) => focused && this.meanwhile(this.retry())),
    );
  }

  /** Once the language server can say which tests a change affects. */
  start(): void {
    this.isStarted = true;
    this.meanwhile(this.search());
  }

  /** Without an id, the user picks the run. */
  async open(root?: unknown, id?: unknown): Promise<void> {
    const { folders, pytest } = this.parts;
    pytest.trustedFrontend();
    const { recentRuns } = await import("../../run/history/store");
    const all: Recalled[] = [];
    for (const folder of folders.all) for (const run of await recentRuns(folder.root)) all.push({ folder, run });
    const chosen =
      typeof id === "string"
        ? all.find(({ folder, run }) => folder.root === root && run.id === id)
        : await (await import("./pick")).pickRun(all);
    if (!chosen) return;
    if (chosen.run.state === "running" && chosen.run.follower === process.pid)
      throw new FerryError("usage", "This window is following that run already.", { step: "showOutput" });
    await this.show([chosen]);
  }

  dispose(): void {
    this.subscriptions.dispose();
  }

  private async search(): Promise<void> {
    if (!this.isStarted || !vscode.workspace.isTrusted) return;
    const { folders, unseen } = this.parts;
    const fresh = folders.all.filter((folder) => !this.searched.has(folder));
    for (const folder of fresh) this.searched.add(folder);
    const { isUnfinished, recentRuns } = await import("../../run/history/store");
    const found: Recalled[] = [];
    for (const folder of fresh) {
      for (const run of await recentRuns(folder.root)) {
        const isOwed = run.origin === "editor" && run.lasting && run.follower !== process.pid;
        if (isOwed && (isUnfinished(run) || unseen.has(run.id))) found.push({ folder, run });
      }
    }
    await this.show(found);
  }

  private async retry(): Promise<void> {
    if (this.lost.size === 0 || this.runs.isBusy) return;
    const { readRun } = await import("../../run/history/store");
    const found: Recalled[] = [];
    for (const [id, loss] of this.lost) {
      const run = readRun(loss.folder.root, id);
      if (run?.state !== "detached") this.lost.delete(id);
      else if (this.parts.folders.all.includes(loss.folder) && loss.retries++ < mostRetries)
        found.push({ ...loss, run });
    }
    await this.show(found);
  }

  private async show(given: Recalled[]): Promise<void> {
    const wanted = given.filter(({ run }) => !this.showing.has(run.id));
    if (wanted.length === 0) return;
    for (const { run } of wanted) this.showing.add(run.id);
    try {
      const { chosenItems, markChanges } = await import("./recall");
      const manners = wanted.map((recalled): Manner => {
        const { target, profile, coverage } = recalled.run;
        const through: Manner["through"] = (updates, report) =>
          markChanges(updates, report, recalled.run, { ...this.parts, discovery: this.discovery });
        return { target, profile, coverage, recalled, through };
      });
      await this.runs.runTogether(wanted.flatMap(chosenItems), manners);
    } finally {
      for (const { run } of wanted) this.showing.delete(run.id);
    }
  }

  private meanwhile(work: Promise<void>): void {
    work.catch((error: unknown) => this.parts.log.error(`Cannot look for unfinished runs: ${messageOf(error)}`));
  }
}
