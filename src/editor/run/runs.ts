// Runs, and the queue that they wait in.
import * as vscode from "vscode";
import { runStopped } from "../../protocol/words";
import { leaving } from "../../targets/tether";
import type { Configs } from "../configs";
import { DebugSessions } from "../debug/sessions";
import type { Folders } from "../folders";
import type { Log } from "../log";
import { type ReadCells, SavedCells } from "../notebook/saved";
import type { Options } from "../options/options";
import type { Setting } from "../options/setting";
import { plain } from "../plainText";
import type { Pytest } from "../pytest";
import { Queue } from "../queue";
import type { Unseen } from "../recent/unseen";
import type { TargetChoice } from "../targets/choice";
import type { StatusBar } from "../targets/statusBar";
import { Chosen } from "./chosen";
import { Execution, type Manner, type Occasion } from "./execution";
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
  unseen: Unseen;
  log: Log;
}

/** An eye button that is on, until `token` is cancelled. */
export interface ContinuousRequest {
  request: vscode.TestRunRequest;
  token: vscode.CancellationToken;
  profile?: string;
}

/** A request's part on one target. */
interface Leg {
  manner: Manner;
  run: vscode.TestRun;
  stop: AbortController;
  reports: Report[];
}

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

  /** Several runs at once. The editor shows each test's worst state among them. `then` comes before they end. */
  runTogether(items: vscode.TestItem[], manners: Manner[], then?: () => Promise<void>): Promise<void> {
    const profile = manners.some(({ coverage }) => coverage) ? this.profiles.plainCoverage : this.profiles.plainRun;
    return this.perform(new vscode.TestRunRequest(items, undefined, profile, false, true), manners, undefined, then);
  }

  /** Whether any run is under way or waiting. */
  get isBusy(): boolean {
    return this.unfinished > 0;
  }

  dispose(): void {
    this.askedContinuous.dispose();
    this.busyChanged.dispose();
    this.closing.abort(leaving);
    this.profiles.dispose();
    this.sessions.dispose();
  }

  private start(request: vscode.TestRunRequest, manner: Manner, token?: vscode.CancellationToken): Promise<void> {
    const coverage = request.profile?.kind === vscode.TestRunProfileKind.Coverage;
    return this.perform(request, [{ ...manner, coverage }], token);
  }

  private async perform(
    request: vscode.TestRunRequest,
    manners: Manner[],
    token?: vscode.CancellationToken,
    then?: () => Promise<void>,
  ): Promise<void> {
    const { controller, statusBar } = this.parts;
    // The editor stores every run made for a request of its own, whatever `persist` says.
    const isStored = !this.isLarge(request) && !manners.some(recallsLargeRun);
    const { include, exclude, profile, preserveFocus } = request;
    const own = isStored ? request : new vscode.TestRunRequest(include, exclude, profile, false, preserveFocus);
    const legs = manners.map((manner): Leg => {
      const run = controller.createTestRun(own, nameOf(manner), isStored);
      return { manner, run, stop: new AbortController(), reports: this.reportsOf(run, request, manner) };
    });
    const allStopped = new AbortController();
    const listeners = legs.flatMap(({ run, stop, reports }) =>
      [run.token, token].map((source) =>
        source?.onCancellationRequested(() => {
          // A second Stop, or ten seconds, makes the editor skip the open tests, which leaves their parents green.
          for (const report of stop.signal.aborted ? [] : reports) void report.giveUp(runStopped);
          stop.abort();
          if (legs.every((leg) => leg.stop.signal.aborted)) allStopped.abort();
        }),
      ),
    );
    const occasion = this.occasionOf(request);
    const isDebug = profile?.kind === vscode.TestRunProfileKind.Debug;
    if (this.unfinished++ === 0) this.busyChanged.fire();
    try {
      const enqueued = Promise.all(legs.flatMap(({ reports }) => reports.map((report) => report.enqueue())));
      statusBar.addWaiting(1);
      await this.queue.add(
        async () => {
          statusBar.addWaiting(-1);
          await enqueued;
          await Promise.all(legs.map((leg) => this.execute(leg, occasion, isDebug)));
          if (!this.closing.signal.aborted) await then?.();
        },
        AbortSignal.any([allStopped.signal, this.closing.signal]),
      );
    } finally {
      for (const listener of listeners) listener?.dispose();
      for (const { run } of legs) run.end();
      if (--this.unfinished === 0) this.busyChanged.fire();
    }
  }

  private occasionOf({ include, exclude, profile }: vscode.TestRunRequest): Occasion {
    const repeat = (manner: Manner): Promise<void> =>
      this.perform(new vscode.TestRunRequest(include, exclude, profile, false, false), [manner]);
    return {
      shown: new Set(),
      startedAt: new Map(),
      rerun: (items, manner) => this.runTogether(items, [manner]),
      repeat: include?.length === 0 ? undefined : repeat,
    };
  }

  private reportsOf(run: vscode.TestRun, request: vscode.TestRunRequest, { target, recalled }: Manner): Report[] {
    const { folders, readCells } = this.parts;
    // An earlier run says itself which tests it had: the tree may have gained others.
    const asked = recalled ? new vscode.TestRunRequest([]) : request;
    return (recalled ? [recalled.folder] : folders.all)
      .map(
        (folder) =>
          new Report(run, folder, new Chosen(folder.items, asked), target, new SavedCells(folder.root, readCells)),
      )
      .filter(({ chosen }) => recalled !== undefined || !chosen.isEmpty);
  }

  private async execute({ manner, run, stop, reports }: Leg, occasion: Occasion, isDebug: boolean): Promise<void> {
    const signal = AbortSignal.any([stop.signal, this.closing.signal]);
    for (const report of reports) {
      const debug = isDebug
        ? this.sessions.clientFor(report.folder.workspace, run, manner.target, () => stop.abort())
        : undefined;
      // An earlier run has begun already, so its target must hear of the stop.
      if (signal.aborted && (!manner.recalled || signal.reason === leaving)) await report.finish(runStopped);
      else await new Execution(this.parts, report, { ...manner, debug }, occasion, signal).perform();
    }
  }

  private isLarge(request: vscode.TestRunRequest): boolean {
    let count = 0;
    for (const { items } of this.parts.folders.all) {
      const tests = new Chosen(items, request).tests();
      while (!tests.next().done) if (++count > maxStoredTests) return true;
    }
    return false;
  }
}

function recallsLargeRun({ recalled }: Manner): boolean {
  return Object.values(recalled?.run.counts ?? {}).reduce((sum, amount) => sum + amount, 0) > maxStoredTests;
}

function nameOf({ target, profile, recalled }: Manner): string {
  const began = recalled ? `, begun ${new Date(recalled.run.startedAt).toLocaleString(vscode.env.language)}` : "";
  return plain(`pytest on ${target}${profile === undefined ? "" : ` (${profile})`}${began}`);
}
