// Runs, and the queue that they wait in.
import * as vscode from "vscode";
import { FerryError, messageOf } from "../../protocol/error";
import type { DebugClient } from "../../run/debug/line";
import type { RunUpdate } from "../../run/updates";
import type { Configs } from "../configs";
import { DebugSessions } from "../debug/sessions";
import type { Folder } from "../folder";
import type { Folders } from "../folders";
import type { Log } from "../log";
import { openNotebooks } from "../notebook/open";
import { type ReadCells, SavedCells } from "../notebook/saved";
import { missingOptions, type Options } from "../options/options";
import type { Setting } from "../options/setting";
import { formatDuration, plain } from "../plainText";
import type { Pytest } from "../pytest";
import { Queue } from "../queue";
import { showError } from "../showError";
import type { TargetChoice } from "../targets/choice";
import type { StatusBar } from "../targets/statusBar";
import { Chosen } from "./chosen";
import { Profiles } from "./profiles";
import { Report } from "./report";

export interface RunParts {
  controller: vscode.TestController;
  folders: Folders;
  pytest: Pytest;
  choice: TargetChoice;
  statusBar: StatusBar;
  configs: Configs;
  options: Options;
  readCells: ReadCells;
  log: Log;
}

/** How a request's tests are run. */
interface Manner {
  target: string;
  profile?: string;
  once?: Setting[];
  coverage?: boolean;
  debug?: DebugClient;
  /** Started by a save: earlier failures come first, and other files stay unsaved. */
  continuous?: boolean;
}

/** An eye button that is on, until `token` is cancelled. */
export interface ContinuousRequest {
  request: vscode.TestRunRequest;
  token: vscode.CancellationToken;
  profile?: string;
}

const stopped = "The run was stopped.";
/** The editor sends a run that it stores back to the extension host in one message, which blocks it when large. */
const maxStoredTests = 5000;

export class Runs implements vscode.Disposable {
  private readonly profiles: Profiles;
  private readonly sessions = new DebugSessions();
  private readonly queue = new Queue();
  private readonly closing = new AbortController();
  private readonly askedContinuous = new vscode.EventEmitter<ContinuousRequest>();
  readonly onDidAskContinuous = this.askedContinuous.event;
  private readonly busyChanged = new vscode.EventEmitter<void>();
  readonly onDidChangeBusy = this.busyChanged.event;
  private unfinished = 0;

  constructor(private readonly parts: RunParts) {
    const { controller, folders, configs, choice } = parts;
    this.profiles = new Profiles(controller, folders, configs, (request, token, profile) => {
      if (request.continuous) {
        this.askedContinuous.fire({ request, token, profile });
        return Promise.resolve();
      }
      const ended = this.start(request, { target: choice.current, profile }, token);
      // A large run takes the place of the editor's own, which must end first or it would count as the latest.
      return this.isLarge(request) ? Promise.resolve() : ended;
    });
  }

  /** Runs items as their run buttons would, on any target. `once` holds options' values for this run alone. */
  runItems(items: vscode.TestItem[], target: string, once?: Setting[]): Promise<void> {
    return this.start(new vscode.TestRunRequest(items, undefined, this.profiles.plainRun, false, false), {
      target,
      once,
    });
  }

  coverItems(items: vscode.TestItem[]): Promise<void> {
    const request = new vscode.TestRunRequest(items, undefined, this.profiles.plainCoverage, false, false);
    return this.start(request, { target: this.parts.choice.current });
  }

  /** Runs the part of a continuous request that a save affects. */
  runContinuous({ request, token, profile }: ContinuousRequest, items: vscode.TestItem[]): Promise<void> {
    const part = new vscode.TestRunRequest(items, request.exclude, request.profile, true, true);
    return this.start(part, { target: this.parts.choice.current, profile, continuous: true }, token);
  }

  /** Whether any run is under way or waiting. */
  get isBusy(): boolean {
    return this.unfinished > 0;
  }

  dispose(): void {
    this.askedContinuous.dispose();
    this.busyChanged.dispose();
    this.closing.abort();
    this.profiles.dispose();
    this.sessions.dispose();
  }

  private async start(request: vscode.TestRunRequest, manner: Manner, token?: vscode.CancellationToken): Promise<void> {
    const { target, profile } = manner;
    const { folders, statusBar, readCells } = this.parts;
    const run = this.createRun(request, plain(`pytest on ${target}${profile === undefined ? "" : ` (${profile})`}`));
    const stop = new AbortController();
    const listeners = [run.token, token].map((source) => source?.onCancellationRequested(() => stop.abort()));
    const signal = AbortSignal.any([stop.signal, this.closing.signal]);
    const coverage = request.profile?.kind === vscode.TestRunProfileKind.Coverage;
    if (this.unfinished++ === 0) this.busyChanged.fire();
    try {
      const reports = folders.all
        .map(
          (folder) =>
            new Report(run, folder, new Chosen(folder.items, request), target, new SavedCells(folder.root, readCells)),
        )
        .filter(({ chosen }) => !chosen.isEmpty);
      const enqueued = Promise.all(reports.map((report) => report.enqueue()));
      statusBar.addWaiting(1);
      await this.queue.add(async () => {
        statusBar.addWaiting(-1);
        await enqueued;
        const shown = new Set<string>();
        for (const report of reports) {
          const debug =
            request.profile?.kind === vscode.TestRunProfileKind.Debug
              ? this.sessions.clientFor(report.folder.workspace, run, target, () => stop.abort())
              : undefined;
          if (signal.aborted) await report.finish(stopped);
          else await this.execute(report, { ...manner, coverage, debug }, signal, shown);
        }
      }, signal);
    } finally {
      for (const listener of listeners) listener?.dispose();
      run.end();
      if (--this.unfinished === 0) this.busyChanged.fire();
    }
  }

  /** The editor stores every run made for a request of its own, whatever `persist` says. */
  private createRun(request: vscode.TestRunRequest, name: string): vscode.TestRun {
    const { controller } = this.parts;
    if (!this.isLarge(request)) return controller.createTestRun(request, name);
    const { include, exclude, profile, preserveFocus } = request;
    const own = new vscode.TestRunRequest(include, exclude, profile, false, preserveFocus);
    return controller.createTestRun(own, name, false);
  }

  private isLarge(request: vscode.TestRunRequest): boolean {
    let count = 0;
    for (const { items } of this.parts.folders.all) {
      const tests = new Chosen(items, request).tests();
      while (!tests.next().done) if (++count > maxStoredTests) return true;
    }
    return false;
  }

  /** Starts pytest, and again once the user has given the required options that it lacks. */
  private async *updates(report: Report, manner: Manner, signal: AbortSignal): AsyncGenerator<RunUpdate> {
    const { pytest, options, statusBar } = this.parts;
    const { folder, target, chosen } = report;
    const asked = new Set<string>();
    for (;;) {
      try {
        report.begin();
        const selection = { ...chosen.selection, first: manner.continuous ? folder.history.failed() : undefined };
        yield* pytest.start(folder.root, { ...manner, mode: "run", selection }, signal);
        return;
      } catch (error) {
        const missing = missingOptions(error).filter(({ name }) => !asked.has(name));
        if (missing.length === 0) throw error;
        for (const { name } of missing) asked.add(name);
        statusBar.showActivity({ target, phase: "waiting for an option" });
        if (await options.askRequired(folder, missing, signal)) continue;
        if (signal.aborted) return;
        throw error;
      }
    }
  }

  /** `shown` holds the messages that this request has shown, since its folders often fail alike. */
  private async execute(report: Report, manner: Manner, signal: AbortSignal, shown: Set<string>): Promise<void> {
    const { statusBar, log } = this.parts;
    const { folder, target } = report;
    const began = performance.now();
    const show = (error: unknown): void => {
      if (!shown.has(messageOf(error))) showError(error, log, folder.root);
      shown.add(messageOf(error));
    };
    log.info(`Running ${folder.workspace.name} on ${target}${manner.coverage ? " with coverage" : ""}`);
    statusBar.showActivity({ target, phase: report.phase });
    try {
      if (!manner.continuous) await saveFiles(folder);
      for await (const update of this.updates(report, manner, signal)) {
        if (update.type === "phase") log.info(`${target}: ${update.text}`);
        if (update.type === "link") log.info(`${target}: the run's page is ${update.url}`);
        if (update.type === "problem" && !update.fatal) log.warn(update.message);
        await report.apply(update);
        statusBar.showActivity({ target, phase: signal.aborted ? "stopping" : report.phase, link: report.link });
      }
      const [fault] = report.faults;
      await report.finish(signal.aborted ? stopped : fault);
      if (fault !== undefined) show(new FerryError("target", fault));
      else if (report.tally.size === 0 && !signal.aborted) {
        void vscode.window.showWarningMessage(plain(`pytest found none of the chosen tests on ${target}.`));
      }
    } catch (error) {
      await report.finish(messageOf(error));
      report.write(`${messageOf(error)}\n`);
      if (!report.tally.has("not run")) report.fault(messageOf(error));
      show(error);
    } finally {
      statusBar.showActivity(undefined);
    }
    const tally = [...report.tally].map(([outcome, amount]) => `${amount} ${outcome}`).join(", ") || "No tests ran";
    log.info(`${tally} on ${target} in ${formatDuration((performance.now() - began) / 1000)}`);
  }
}

async function saveFiles(folder: Folder): Promise<void> {
  for (const document of [...vscode.workspace.textDocuments, ...openNotebooks()]) {
    const file = folder.pathOf(document.uri);
    // `save` also answers false when the editor's own save before a run got there first.
    const isUnsaved = (): boolean => document.isDirty;
    if (file === undefined || !isUnsaved() || (await document.save()) || !isUnsaved()) continue;
    const message = `${file} could not be saved, so the tests would run its old text. Save it and run again.`;
    throw new FerryError("usage", message, { open: { file, line: 1 } });
  }
}
