// One folder's run on one target, from its start to the message about its end.
import * as vscode from "vscode";
import { FerryError, messageOf } from "../../protocol/error";
import { count, formatDuration, runStopped } from "../../protocol/words";
import type { DebugClient } from "../../run/debug/line";
import type { RecentRun } from "../../run/history/store";
import type { RunUpdate } from "../../run/updates";
import { leaving } from "../../targets/tether";
import type { Folder } from "../folder";
import { openNotebooks } from "../notebook/open";
import { missingOptions } from "../options/options";
import type { Setting } from "../options/setting";
import { plain } from "../plainText";
import { type Button, showError } from "../showError";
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
      if (fault !== undefined) failure = new FerryError("target", fault);
      else if (report.tally.size === 0 && !signal.aborted && !manner.through) {
        void vscode.window
          .showWarningMessage(plain(`pytest found none of the chosen tests on ${target}.`), "Refresh Tests")
          .then((pressed) => pressed && vscode.commands.executeCommand("ferry.refresh"));
      }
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
    if (failure !== undefined)
      this.show(failure, reattach ? [{ title: "Reattach", press: reattach }] : this.rerunButtons());
    const tally = [...report.tally].map(([outcome, amount]) => `${amount} ${outcome}`).join(", ") || "No tests ran";
    log.info(`${tally} on ${target} in ${formatDuration((performance.now() - began) / 1000)}`);
  }

  private showPhase(phase: string): void {
    this.parts.statusBar.showActivity(this, { target: this.report.target, phase, link: this.report.link });
  }

  private show(error: unknown, buttons: Button[]): void {
    const { shown } = this.occasion;
    if (buttons.length > 0 || !shown.has(messageOf(error)))
      showError(error, this.parts.log, { root: this.report.folder.root, target: this.report.target }, buttons);
    shown.add(messageOf(error));
  }

  private rerunButtons(): Button[] {
    const { folder, unfinished } = this.report;
    const { target, profile, once, coverage, debug } = this.manner;
    if (unfinished.length === 0 || debug || this.signal.aborted) return [];
    const press = async (): Promise<void> => {
      const items = unfinished.flatMap((id) => folder.items.entry(id)?.item ?? []);
      if (items.length > 0) await this.occasion.rerun(items, { target, profile, once, coverage });
      else void vscode.window.showInformationMessage("Those tests no longer exist.");
    };
    return [{ title: `Rerun ${count(unfinished.length, "Unfinished Test")}`, press }];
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
