import * as vscode from "vscode";
import type { Lack } from "../../protocol/events";
import type { Discovery } from "../discovery/discovery";
import type { Recent } from "../recent/recent";
import { ComparisonPage } from "../results/comparisonPage";
import type { RunParts, Runs } from "../run/runs";
import { openWalkthrough } from "../setup/welcome";
import { showError } from "../showError";
import { local } from "../targets/choice";
import { exportArchive } from "./archive";
import { BundlePage } from "./bundle";
import { exportCoverage } from "./coverage";
import { definitionCommands } from "./definitions";
import { addTarget, remoteTarget, selectTarget, toggleRemote } from "./targets";
import { failedItems, itemsAtCursor, itemsOfFile } from "./tests";
import { checkTarget, cleanTarget } from "./upkeep";

export function registerCommands(parts: RunParts, runs: Runs, discovery: Discovery, recent: Recent): vscode.Disposable {
  const { controller, folders, choice, log } = parts;
  const bundlePage = new BundlePage();
  const comparisonPage = new ComparisonPage();
  const runRemotely = async (items: vscode.TestItem[]): Promise<void> => {
    const target = await remoteTarget(parts);
    if (target !== undefined) await runs.runItems(items, target);
  };
  const refresh = (token?: vscode.CancellationToken): Promise<void> => {
    const stop = new AbortController();
    token?.onCancellationRequested(() => stop.abort());
    return discovery.refresh(stop.signal);
  };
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
    checkTarget: (target) => checkTarget(parts, typeof target === "string" ? target : undefined),
    cleanTarget: () => cleanTarget(parts),
    showBundle: () => bundlePage.show(folders),
    exportArchive: () => exportArchive(folders),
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
    vscode.commands.registerCommand(`ferry.${name}`, async (...args: unknown[]) => {
      try {
        await command(...args);
      } catch (error) {
        showError(error, log);
      }
    }),
  );
  return vscode.Disposable.from(bundlePage, comparisonPage, ...registrations);
}

function asUri(argument: unknown): vscode.Uri | undefined {
  return argument instanceof vscode.Uri ? argument : undefined;
}
