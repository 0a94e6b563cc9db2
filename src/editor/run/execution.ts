// One folder's run on one target, from its start to the message about its end.
import * as vscode from "vscode";
import { FerryError, messageOf } from "../../protocol/error";
import { count, formatDuration, runStopped } from "../../protocol/words";
import type { DebugClient } from "../../run/debug/line";
import type { RecentRun } from "../../run/history/store";
import type { RunUpdate } from "../../run/updates";
import { leaving } from "../../targets/tether";
import type { Folder } from "../folder";
import { missingOptions } from "../options/options";
import type { Setting } from "../options/setting";
import type { Offer } from "../remedies";
import { showError, showWarning } from "../showError";
import { saveFiles } from "../unsaved";
import type { Report } from "./report";
import type { RunParts } from "./runs";

/** How a request's tests are run. */
export interface Manner {
  target: string;
  profile?: string;
  once?: Setting[];
  coverage?: boolean;
  debug?: DebugClient;
  /** Started by a save: earlier failures come first, and other files stay unsaved. */
  continuous?: boolean;
  /** An earlier run, which is followed or shown again instead of starting one. */
  recalled?: { folder: Folder; run: RecentRun };
  /** Stands between the run and its report. */
  through?: (updates: AsyncIterable<RunUpdate>, report: Report) => AsyncIterable<RunUpdate>;
}

/** What the executions of one request share. */
export interface Occasion {
  /** The messages that it has shown, since its folders often fail alike. */
  shown: Set<string>;
  /** When each folder's runs began. */
  startedAt: Map<Folder, Promise<number>>;
  rerun: (items: vscode.TestItem[], manner: Manner) => Promise<void>;
  /** Makes the same request anew. Absent if it names no test, as that of an earlier run may not. */
  repeat: ((manner: Manner) => Promise<void>) | undefined;
}

export class Execution {
  /** In the record of recent runs. */
  private id: string | undefined;

  constructor(
    private readonly parts: RunParts,
    private readonly report: Report,
    private readonly manner: Manner,
    private readonly occasion: Occasion,
    private readonly signal: AbortSignal,
  ) {}

  async perform(): Promise<void> {
    const { report, manner, signal } = this;
    const { statusBar, log, unseen } = this.parts;
    const { folder, target } = report;
    const began = performance.now();
    const verb = manner.recalled ? `Opening run ${manner.recalled.run.id} of` : "Running";
    log.info(`${verb} ${folder.workspace.name} on ${target}${manner.coverage ? " with coverage" : ""}`);
    this.showPhase(report.phase.text);
    const showStopping = (): void => this.showPhase("stopping");
    signal.addEventListener("abort", showStopping);
    let failure: unknown;
    try {
      const updates = manner.recalled ? this.recall(manner.recalled.run) : this.start();
      for await (const update of manner.through?.(updates, report) ?? updates) {
        if (update.type === "phase") log.info(`${target}: ${update.text}`);
        if (update.type === "link") log.info(`${target}: the run's page is ${update.url}`);
        if (update.type === "problem" && !update.fatal) log.warn(update.message);
        await report.apply(update);
        this.showPhase(signal.aborted ? "stopping" : report.phase.text);
      }
      if (signal.reason === leaving) return;
      const [fault] = report.faults;
      await report.finish(signal.aborted ? runStopped : fault);
      if (fault !== undefined) failure = new FerryError("target", fault, { step: "showOutput" });
      else if (report.tally.size === 0 && !signal.aborted && !manner.through)
        showWarning(`pytest found none of the chosen tests on ${target}.`, {}, { step: "refresh" });
    } catch (error) {
      if (signal.reason === leaving) return;
      await report.finish(messageOf(error));
      report.write(`${messageOf(error)}\n`);
      if (!report.tally.has("not run")) report.fault(messageOf(error));
      failure = error;
    } finally {
      signal.removeEventListener("abort", showStopping);
      statusBar.showActivity(this, undefined);
    }
    const reattach = this.id === undefined ? undefined : await unseen.ended(folder, this.id, failure !== undefined);
    if (failure !== undefined) this.show(failure, reattach ?? this.rerunOffer());
    const tally = [...report.tally].map(([outcome, amount]) => `${amount} ${outcome}`).join(", ") || "No tests ran";
    log.info(`${tally} on ${target} in ${formatDuration((performance.now() - began) / 1000)}`);
  }

  private showPhase(phase: string): void {
    this.parts.statusBar.showActivity(this, { target: this.report.target, phase, link: this.report.link });
  }

  /** `resume` takes up where the run broke off, so nothing offers to start it all again. */
  private show(error: unknown, resume: Offer | undefined): void {
    const { shown, repeat } = this.occasion;
    const { folder, target } = this.report;
    if (!resume && shown.has(messageOf(error))) return;
    shown.add(messageOf(error));
    const again = repeat && !resume ? () => repeat(afresh(this.manner)) : undefined;
    showError(error, this.parts.log, { root: folder.root, target, again }, resume && [resume]);
  }

  private rerunOffer(): Offer | undefined {
    const { folder, unfinished } = this.report;
    if (unfinished.length === 0 || this.manner.debug || this.signal.aborted) return undefined;
    const call = async (): Promise<void> => {
      const items = unfinished.flatMap((id) => folder.items.entry(id)?.item ?? []);
      if (items.length > 0) await this.occasion.rerun(items, afresh(this.manner));
      else void vscode.window.showInformationMessage("Those tests no longer exist.");
    };
    return { title: `Rerun ${count(unfinished.length, "Unfinished Test")}`, does: "call", call };
  }

  private recall({ id, startedAt }: RecentRun): AsyncIterable<RunUpdate> {
    const { folder } = this.report;
    this.id = id;
    this.parts.unseen.began(id);
    folder.beginRun();
    this.report.begin(startedAt);
    return this.parts.pytest.attach(folder.root, id, this.signal);
  }

  /** Starts pytest, and again once the user has given the required options that it lacks. */
  private async *start(): AsyncGenerator<RunUpdate> {
    const { report, manner, signal } = this;
    const { pytest, options, unseen } = this.parts;
    const { folder, chosen } = report;
    const { target, profile, once, coverage, debug, continuous } = manner;
    const { startedAt } = this.occasion;
    const begin =
      startedAt.get(folder) ?? (continuous ? Promise.resolve() : saveFiles(folder)).then(() => folder.beginRun());
    startedAt.set(folder, begin);
    report.begin(await begin);
    const onRecord = (id: string): void => unseen.began((this.id = id));
    const asked = new Set<string>();
    for (;;) {
      const answers = options.answers;
      try {
        const selection = { ...chosen.selection, first: continuous ? folder.history.failed() : undefined };
        const request = {
          mode: "run",
          target,
          profile,
          once,
          coverage,
          debug,
          continuous,
          selection,
          onRecord,
        } as const;
        yield* pytest.start(folder.root, request, signal);
        return;
      } catch (error) {
        const missing = missingOptions(error).filter(({ name }) => !asked.has(name));
        if (missing.length === 0) throw error;
        if (this.id !== undefined) await unseen.ended(folder, this.id, false);
        this.showPhase("waiting for an option");
        const isGiven = await options.questions.add(() => {
          // Another target's question may have brought the values meanwhile.
          if (options.answers > answers) return Promise.resolve(true);
          for (const { name } of missing) asked.add(name);
          return options.askRequired(folder, missing, signal);
        }, signal);
        if (isGiven) report.begin(folder.beginRun());
        else if (signal.aborted) return;
        else throw error;
      }
    }
  }
}

/** For a new run that the user asks for. */
function afresh({ target, profile, once, coverage }: Manner): Manner {
  return { target, profile, once, coverage };
}
