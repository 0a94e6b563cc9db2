// Tells the welcome views and the walkthrough in package.json how far this workspace is.
import * as vscode from "vscode";
import type { RunParts } from "../run/runs";
import { local } from "../targets/choice";

const stayKey = "staysLocal.v1";

const walkthrough = "pytest-ferry.pytest-ferry#start";

/** The walkthrough's steps by id, and whether each has been taken. */
function stepsTaken({ folders, configs, choice }: RunParts): Record<"run" | "target" | "switch" | "coverage", boolean> {
  return {
    run: folders.all.some(({ history }) => !history.isEmpty),
    target: folders.all.some(({ root }) => Object.keys(configs.at(root).targets ?? {}).length > 0),
    switch: choice.current !== local,
    coverage: folders.all.some(({ coverage }) => coverage.length > 0),
  };
}

export async function openWalkthrough(parts: RunParts): Promise<void> {
  // The editor ticks a step only when its context changes, and starts to listen when a walkthrough first opens.
  // A page that is still opening misses a tick. An earlier one is stored, even if the command then fails.
  for (const [step, isTaken] of Object.entries(stepsTaken(parts))) {
    if (!isTaken) continue;
    await vscode.commands
      .executeCommand("welcome.markStepComplete", `${walkthrough}#${step}`)
      .then(undefined, () => undefined);
  }
  await vscode.commands.executeCommand("workbench.action.openWalkthrough", walkthrough, false);
}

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
    const taken = stepsTaken(this.parts);
    this.send("ferry.hasTarget", taken.target);
    this.send("ferry.isRemote", taken.switch);
    this.send("ferry.hasCoverage", taken.coverage);
    this.send("ferry.lacks", this.lack(taken.target));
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
