// Tells the welcome views and the walkthrough in package.json how far this workspace is.
import * as vscode from "vscode";
import type { RunParts } from "../run/runs";
import { local } from "../targets/choice";

const stayKey = "staysLocal.v1";

export class Welcome implements vscode.Disposable {
  private readonly subscriptions: vscode.Disposable;
  private readonly sent = new Map<string, unknown>();
  /** Until ferry.yaml has been read, every project seems to have no target. */
  private knowsTargets = false;

  constructor(
    private readonly parts: RunParts,
    private readonly memory: vscode.Memento,
  ) {
    const { folders, configs, choice } = parts;
    this.subscriptions = vscode.Disposable.from(
      folders.onDidChange(() => this.update()),
      choice.onDidChange(() => this.update()),
      configs.onDidChange(() => {
        this.knowsTargets = true;
        this.update();
      }),
      vscode.commands.registerCommand("ferry.stayLocal", async () => {
        await memory.update(stayKey, true);
        this.update();
      }),
    );
  }

  dispose(): void {
    this.subscriptions.dispose();
  }

  private update(): void {
    const { folders, configs, choice } = this.parts;
    const hasTarget = folders.all.some(({ root }) => Object.keys(configs.at(root).targets ?? {}).length > 0);
    this.send("ferry.hasTarget", hasTarget);
    this.send("ferry.isRemote", choice.current !== local);
    this.send(
      "ferry.hasCoverage",
      folders.all.some(({ coverage }) => coverage.length > 0),
    );
    this.send("ferry.lacks", this.lack(hasTarget));
  }

  private lack(hasTarget: boolean): "trust" | "python" | "pytest" | "target" | "" {
    const { folders, choice } = this.parts;
    const tested = folders.all.filter(({ suite }) => !suite.isEmpty);
    if (tested.length === 0) return "";
    if (!vscode.workspace.isTrusted) return "trust";
    // Tests that run elsewhere need no Python here.
    if (choice.current !== local) return "";
    const remedies = tested.flatMap(({ remedy }) => remedy ?? []);
    if (remedies.some((remedy) => "choose" in remedy && remedy.choose === "python")) return "python";
    if (remedies.some((remedy) => "install" in remedy)) return "pytest";
    return this.knowsTargets && !hasTarget && !this.memory.get(stayKey) ? "target" : "";
  }

  private send(key: string, value: unknown): void {
    if (this.sent.get(key) === value) return;
    this.sent.set(key, value);
    void vscode.commands.executeCommand("setContext", key, value);
  }
}
