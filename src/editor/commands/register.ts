import * as vscode from "vscode";
import type { Lack } from "../../protocol/events";
import { signalOf } from "../cancellation";
import type { Discovery } from "../discovery/discovery";
import { Page } from "../page";
import type { Recent } from "../recent/recent";
import { ComparisonPage } from "../results/comparisonPage";
import type { RunParts, Runs } from "../run/runs";
import { openWalkthrough } from "../setup/welcome";
import { attempt } from "../showError";
import { local } from "../targets/choice";
import { exportArchive } from "./archive";
import { showBundle } from "./bundle";
import { exportCoverage } from "./coverage";
import { definitionCommands } from "./definitions";
import { addTarget, remoteTarget, selectTarget, toggleRemote } from "./targets";
import { failedItems, itemsAtCursor, itemsOfFile } from "./tests";
import { checkTarget, cleanTarget } from "./upkeep";

export function registerCommands(parts: RunParts, runs: Runs, discovery: Discovery, recent: Recent): vscode.Disposable {
  const { controller, folders, choice, log } = parts;
  const bundlePage = new Page("ferry-bundle", "Show Bundle Contents");
  const comparisonPage = new ComparisonPage();
  const runRemotely = async (items: vscode.TestItem[]): Promise<void> => {
    const target = await remoteTarget(parts);
    if (target !== undefined) await runs.runItems(items, target);
  };
  const refresh = (token?: vscode.CancellationToken): Promise<void> => discovery.refresh(signalOf(token));
  controller.refreshHandler = refresh;

  const commands: Record<string, (...args: unknown[]) => unknown> = {
    ...definitionCommands(parts, runs, discovery),
    runWithOptions: async (...clicked) => (await import("./runWithOptions")).runWithOptions(parts, runs, clicked),
    compareOnTargets: async (...clicked) =>
      (await import("./compare")).compareOnTargets(parts, runs, comparisonPage, clicked),
    openRecentRun: (root, id) => recent.open(root, id),
    toggleRemote: () => toggleRemote(parts),
    selectTarget: () => selectTarget(parts),
    addTarget: async () => {
      const name = await addTarget(parts);
      if (name !== undefined) await choice.use(name);
    },
    runFileLocally: (uri) => runs.runItems(itemsOfFile(folders, asUri(uri)), local),
    runFileRemotely: (uri) => runRemotely(itemsOfFile(folders, asUri(uri))),
    runAtCursorLocally: () => runs.runItems(itemsAtCursor(folders), local),
    runAtCursorRemotely: () => runRemotely(itemsAtCursor(folders)),
    rerunFailed: async () => {
      const items = failedItems(folders);
      if (items.length > 0) await runs.runItems(items, choice.current);
      else void vscode.window.showInformationMessage("No test has failed.");
    },
    refresh: () => refresh(),
    checkTarget: (target, root) => checkTarget(parts, asText(target), asText(root)),
    cleanTarget: () => cleanTarget(parts),
    showBundle: () => showBundle(parts, bundlePage),
    exportArchive: () => exportArchive(parts),
    exportCoverage: () => exportCoverage(folders),
    showResult: async () => (await import("./result")).showResult(folders),
    choosePython: async () => (await import("../setup/python")).choosePython(parts),
    install: async (lack) => {
      await (await import("../setup/python")).install(parts, lack as Lack | undefined);
      discovery.collectAll();
    },
    gettingStarted: () => openWalkthrough(parts),
    showLog: () => log.channel.show(),
  };
  const registrations = Object.entries(commands).map(([name, command]) =>
    vscode.commands.registerCommand(`ferry.${name}`, (...args: unknown[]) => attempt(() => command(...args), log)),
  );
  return vscode.Disposable.from(bundlePage, comparisonPage, ...registrations);
}

function asUri(argument: unknown): vscode.Uri | undefined {
  return argument instanceof vscode.Uri ? argument : undefined;
}

function asText(argument: unknown): string | undefined {
  return typeof argument === "string" ? argument : undefined;
}
