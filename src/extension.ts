// Activation: wires the parts together. The language client, the runner and the config parser load on first use.
import * as vscode from "vscode";
import { ask } from "./editor/ask";
import { registerCommands } from "./editor/commands/register";
import { Configs } from "./editor/configs";
import { Discovery } from "./editor/discovery/discovery";
import { offerOneList } from "./editor/discovery/secondList";
import { Folders } from "./editor/folders";
import { Interpreters } from "./editor/interpreters";
import { Log } from "./editor/log";
import { registerCells } from "./editor/notebook/register";
import type { ReadCells } from "./editor/notebook/saved";
import { Options } from "./editor/options/options";
import { OptionStore } from "./editor/options/store";
import { Pytest } from "./editor/pytest";
import { Recent } from "./editor/recent/recent";
import { Unseen } from "./editor/recent/unseen";
import { Decorations } from "./editor/results/decorations";
import { Outdated } from "./editor/results/outdated";
import { Continuous } from "./editor/run/continuous";
import { Runs } from "./editor/run/runs";
import { TargetChoice } from "./editor/targets/choice";
import { Consent } from "./editor/targets/consent";
import { proxySetting } from "./editor/settings";
import { Welcome } from "./editor/setup/welcome";
import { StatusBar } from "./editor/targets/statusBar";
import { DefinitionsView } from "./editor/views/definitionsView";
import type { Frontend } from "./targets/target";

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
  const configs = own(new Configs(folders));
  const store = own(new OptionStore(context.workspaceState, context.secrets, configs));
  const options = new Options(store, configs, choice);
  const frontend: Frontend = {
    assets,
    ask,
    proxy: proxySetting,
    python: (project, root) => interpreters.find(project, root),
    log: (line) => log.info(line),
  };
  const pytest = new Pytest(frontend, store, new Consent(context.workspaceState));
  const discovery = new Discovery(folders, pytest, log);
  const readCells: ReadCells = (notebook) => discovery.cells(notebook);
  const unseen = own(new Unseen(context.workspaceState));
  const parts = { controller, folders, pytest, choice, statusBar, configs, options, readCells, unseen, log };
  const runs = own(new Runs(parts));
  const recent = own(new Recent(parts, runs, discovery));

  own(registerCommands(parts, runs, discovery, recent));
  own(new Continuous(parts, runs, discovery));
  own(new Outdated(parts, runs, discovery));
  own(offerOneList(folders, context.workspaceState, log));
  own(new Decorations(folders));
  own(registerCells(parts, runs));
  own(new Welcome(parts, context.workspaceState));
  own(new DefinitionsView(parts, discovery));
  own(store.onDidChange((root) => discovery.optionsChanged(root)));
  own(interpreters.onDidChange(() => discovery.collectAll()));
  processes = [discovery, pytest];
  setImmediate(
    () =>
      void discovery.start(assets).then(() => {
        recent.start();
        return configs.read();
      }),
  );
  void vscode.commands.executeCommand("setContext", "ferry.active", true);
}

export async function deactivate(): Promise<void> {
  await Promise.allSettled(processes.map((part) => part.dispose()));
}
