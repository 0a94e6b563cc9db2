// Activation: wires the parts together. The language client, the runner and the config parser load on first use.
import * as vscode from "vscode";
import { ask } from "./editor/ask";
import { registerCommands } from "./editor/commands/register";
import { Discovery } from "./editor/discovery/discovery";
import { Folders } from "./editor/folders";
import { Interpreters } from "./editor/interpreters";
import { Log } from "./editor/log";
import { Pytest } from "./editor/pytest";
import { Decorations } from "./editor/results/decorations";
import { Runs } from "./editor/run/runs";
import { TargetChoice } from "./editor/targets/choice";
import { proxySetting } from "./editor/settings";
import { StatusBar } from "./editor/targets/statusBar";
import { DefinitionsView } from "./editor/views/definitionsView";

/** Parts that own processes. The editor waits for `deactivate`, but not for its subscriptions. */
let processes: { dispose(): Promise<void> }[] = [];

export function activate(context: vscode.ExtensionContext): void {
  const own = <T extends vscode.Disposable>(part: T): T => {
    context.subscriptions.push(part);
    return part;
  };
  const assets = context.asAbsolutePath("dist");
  const log = own(new Log());
  const controller = own(vscode.tests.createTestController("ferry", "Ferry"));
  const folders = own(new Folders(controller));
  const choice = own(new TargetChoice(context.workspaceState));
  const statusBar = own(new StatusBar(choice));
  const interpreters = own(new Interpreters(log));
  const pytest = new Pytest({
    assets,
    ask,
    proxy: proxySetting,
    python: (project, root) => interpreters.find(project, root),
    log: (line) => log.info(line),
  });
  const discovery = new Discovery(folders, pytest, log);
  const parts = { controller, folders, pytest, choice, statusBar, log };

  own(registerCommands(parts, own(new Runs(parts)), discovery));
  own(new Decorations(folders));
  own(new DefinitionsView(folders));
  own(interpreters.onDidChange(() => discovery.collectAll()));
  processes = [discovery, pytest];
  setImmediate(() => void discovery.start(assets));
  void vscode.commands.executeCommand("setContext", "ferry.active", true);
}

export async function deactivate(): Promise<void> {
  await Promise.allSettled(processes.map((part) => part.dispose()));
}
