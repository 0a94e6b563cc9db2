// Shows one folder's run in the editor, and sees to it that every chosen test ends with a state.
import * as vscode from "vscode";
import { isJupyter } from "../../project/notebook";
import type { CollectionError, FileCoverage, TestResult } from "../../protocol/events";
import { isFailure } from "../../protocol/outcome";
import { reachOf } from "../../run/reach";
import type { Collection, RunUpdate } from "../../run/updates";
import type { Folder } from "../folder";
import { locate } from "../location";
import type { SavedCells } from "../notebook/saved";
import { firstLine, terminalText } from "../plainText";
import { causeFirst, notesOf, outputOf, reasonOf } from "../results/describe";
import type { Verdict } from "../results/history";
import { local } from "../targets/choice";
import { TimeSlice } from "../timeSlice";
import type { Entry } from "../tree/items";
import { nearest } from "../tree/suite";
import { workbenchCaughtUp } from "../workbench";
import { Batch } from "./batch";
import type { Chosen } from "./chosen";
import { CoveredFile } from "./coverage";
import { badgeOnLineOf, cellFailures, failureMessage, filesOf } from "./messages";
import { Phase } from "./phase";

type Progress = Extract<RunUpdate, { type: "began" | "result" | "output" }>;

/** A full stop in brackets does not end it. */
const firstSentence = /^((?:[^()\n]|\([^()\n]*\)){1,300}?\.) (?=[A-Z])/;

export class Report {
  readonly phase = new Phase();
  /** Planned tests that the run gave no outcome. */
  readonly unfinished: string[] = [];
  /** Files of which the run's collection is too old to change the tree. */
  keepFromTree?: (file: string) => boolean;
  /** The run's web page, on a target that has one. */
  link: string | undefined;
  /** How many tests ended in each way. */
  readonly tally = new Map<Verdict["outcome"], number>();
  /** Faults that belong to no one test and make the run fail. */
  readonly faults: string[] = [];
  /** Tests that are shown as queued or running. */
  private readonly open = new Map<string, Entry>();
  private readonly willRun = new Set<string>();
  private readonly ended = new Set<string>();
  private readonly givenUp = new Set<vscode.TestItem>();
  private readonly slice = new TimeSlice();
  private readonly progress = new Batch<Progress>((updates) => this.show(updates), workbenchCaughtUp);
  private startedAt = Date.now();
  private hasCoverage = false;

  constructor(
    private readonly run: vscode.TestRun,
    readonly folder: Folder,
    readonly chosen: Chosen,
    readonly target: string,
    private readonly cells: SavedCells,
  ) {}

  enqueue(): Promise<void> {
    return this.slice.each(this.chosen.tests(), (entry) => this.queued(entry));
  }

  begin(startedAt: number): void {
    this.startedAt = startedAt;
  }

  async apply(update: RunUpdate): Promise<void> {
    this.phase.see(update);
    if (update.type === "result" && (update.result.failures ?? update.result.warnings)) {
      const files = [...filesOf(update.result), this.placeOfTest(update.result.id)?.file ?? ""];
      await this.cells.load(files, this.startedAt);
    }
    if (update.type === "began" || update.type === "result" || update.type === "output") this.progress.add(update);
    else await this.applyInOrder(update);
    if (this.slice.spent) await this.slice.rest();
  }

  /** Ends every test that has no state yet. `failure` says what broke the run off, if anything did. */
  async finish(failure?: string): Promise<void> {
    this.progress.flush();
    const reason = failure ?? `pytest did not collect it on ${this.target}.`;
    await this.slice.each([...this.open.keys()], (id) => this.notRun(id, reason));
  }

  /** Shows the tests without a state as not run, while the run may still report on them. */
  async giveUp(reason: string): Promise<void> {
    this.progress.flush();
    await this.slice.each([...this.open], ([id, { item }]) => {
      if (!this.open.has(id)) return;
      this.givenUp.add(item);
      this.showNotRun(id, item, reason);
    });
  }

  /** For a test that another target ran. It may have been taken for deselected here. */
  lacks(id: string, reason: string): void {
    const verdict = this.folder.history.of(id).find(({ target }) => target === this.target);
    if (!this.ended.has(id) || verdict?.outcome !== "not run") this.notRun(id, reason);
  }

  /** The folder's own item carries it, so that the folder is not green when all its tests are. */
  fault(message: string): void {
    this.faults.push(message);
    this.run.errored(this.folder.items.top, new vscode.TestMessage(message));
  }

  write(text: string, item?: vscode.TestItem): void {
    if (text) this.run.appendOutput(terminalText(text), undefined, item);
  }

  private async applyInOrder(update: Exclude<RunUpdate, Progress>): Promise<void> {
    this.progress.flush();
    switch (update.type) {
      case "phase":
      case "shards":
        break;
      case "link":
        this.link = update.url;
        this.write(`The run's page is ${update.url}\n`);
        break;
      case "collected":
        await this.collected(update.collection, update.planned, update.withdrawn);
        break;
      case "notRun":
        await this.slice.each(update.ids, (id) => {
          this.unfinished.push(id);
          this.notRun(id, update.reason);
        });
        break;
      case "problem":
        this.write(`${update.message}\n`);
        if (update.fatal) this.fault(update.message);
        break;
      case "coverage":
        this.folder.coverage = this.hasCoverage ? this.folder.coverage.concat(update.files) : update.files;
        this.hasCoverage = true;
        await this.slice.each(update.files, (file) => {
          const tests = Object.keys(file.byTest).flatMap((id) => this.folder.items.entry(id)?.item ?? []);
          this.run.addCoverage(new CoveredFile(this.folder.root, file, tests));
        });
        this.folder.resultsChanged();
        await this.coverCells(update.files.filter(({ file }) => isJupyter(file)));
    }
  }

  private async coverCells(reports: FileCoverage[]): Promise<void> {
    for (const report of reports) {
      const { file } = report;
      await this.cells.load([file], this.startedAt);
      this.folder.cellMarks.setCoverage(report, (line) => this.cells.spot({ file, line }));
      this.folder.resultsChanged();
    }
  }

  private show(updates: Progress[]): void {
    const over = new Set(updates.flatMap((update) => (update.type === "result" ? update.result.id : [])));
    for (const update of updates) {
      if (update.type === "result") {
        if (update.replaces) this.count(update.replaces, -1);
        this.result(update.result);
      } else if (update.type === "output") this.write(update.text);
      else if (!over.has(update.id)) {
        const entry = this.entry(update.id);
        if (entry) this.run.started(entry.item);
      }
    }
  }

  private async collected(collection: Collection, planned: string[], withdrawn?: string[]): Promise<void> {
    const { items } = this.folder;
    const fresh = this.keepFromTree ? without(collection, this.keepFromTree) : collection;
    await this.folder.applyCollection(fresh, this.target === local ? "local run" : "remote run");
    for (const id of withdrawn ?? []) this.open.delete(id);
    await this.enqueue();
    await this.slice.each(planned, (id) => {
      const entry = items.entry(id);
      if (entry) this.queued(entry);
    });

    for (const error of collection.errors) this.collectionError(error);
    for (const id of planned) this.willRun.add(id);
    const errors = new Map(collection.errors.map((error) => [reachOf(error), error]));
    const skipped = new Map([...collection.skipped].map(([file, reason]) => [reachOf({ file }), reason]));
    await this.slice.each([...this.open], ([id, { file, item }]) => {
      if (this.willRun.has(id)) return;
      const error = errors.get(nearest(file, errors) ?? file);
      const skip = skipped.get(nearest(file, skipped) ?? file);
      // Collection has replaced it, or given it cases that speak for it.
      if (items.entry(id)?.item !== item || item.children.size > 0) this.open.delete(id);
      else if (error) this.notRun(id, `${error.file || "The project"} could not be collected. ${causeFirst(error)}`);
      else if (skip !== undefined) this.result({ id, outcome: "skipped", duration: 0, reason: skip });
      else if (collection.files.has(file)) this.deselected(id, item);
    });
  }

  private collectionError(error: CollectionError): void {
    const { items, root } = this.folder;
    const message = new vscode.TestMessage(causeFirst(error));
    if (error.line !== undefined) message.location = locate(root, error);
    this.run.errored(items.place(error.file) ?? items.place(reachOf(error)) ?? items.top, message);
    this.count("errored");
  }

  private result(result: TestResult): void {
    const { id, outcome, duration } = result;
    const item = this.entry(id)?.item;
    const shownOn = item ?? this.folder.items.top;
    const [failures, test] = [result.failures ?? [], result.failures && this.placeOfTest(id)];
    const messages = failures.map((failure) => failureMessage(this.folder.root, this.cells, failure, test));
    if (messages.length === 0) messages.push(new vscode.TestMessage(result.reason ?? outcome));
    const badge = isFailure(outcome) ? badgeOnLineOf(item, messages) : undefined;
    if (badge !== undefined) this.folder.history.badges.set(id, badge);
    this.write(
      outputOf(result, (location) => this.cells.spot(location)),
      item,
    );
    if (outcome === "failed") this.run.failed(shownOn, messages, duration * 1000);
    else if (outcome === "errored") this.run.errored(shownOn, messages, duration * 1000);
    else if (item && (outcome === "passed" || outcome === "xpassed")) this.run.passed(item, duration * 1000);
    else if (item) this.run.skipped(item);
    this.end(id, { outcome, duration, reason: reasonOf(result), notes: notesOf(result) });
    if (isFailure(outcome)) this.folder.cellMarks.setFailures(id, cellFailures(this.cells, failures, test));
  }

  /** The editor ranks a pass above a skip, so a skipped state would leave the test's parents green. */
  private showNotRun(id: string, item: vscode.TestItem, reason: string): void {
    // The editor draws a message's first line after the code, so the advice goes on the next.
    const message = `Not run: ${reason.replace(firstSentence, "$1\n")}`;
    this.run.errored(item, new vscode.TestMessage(message));
    this.folder.history.badges.set(id, firstLine(message));
  }

  private notRun(id: string, reason: string): void {
    const item = this.entry(id)?.item;
    if (item && !this.givenUp.has(item)) this.showNotRun(id, item, reason);
    this.end(id, { outcome: "not run", duration: 0, reason: firstLine(reason), notes: [] });
  }

  /** The user's own `-m` or `-k` left it out, so it does not count against the run. */
  private deselected(id: string, item: vscode.TestItem): void {
    const reason = "deselected by pytest's arguments";
    this.run.skipped(item);
    this.end(id, { outcome: "skipped", duration: 0, reason, notes: [] });
  }

  private queued(entry: Entry): void {
    const { id } = entry.node;
    if (this.ended.has(id) || this.open.get(id)?.item === entry.item) return;
    this.open.set(id, entry);
    this.run.enqueued(entry.item);
  }

  private end(id: string, verdict: Omit<Verdict, "target" | "startedAt">): void {
    this.open.delete(id);
    this.ended.add(id);
    this.count(verdict.outcome);
    this.folder.cellMarks.setFailures(id, []);
    this.folder.history.record(id, { ...verdict, target: this.target, startedAt: this.startedAt });
    this.folder.resultsChanged();
  }

  private count(outcome: Verdict["outcome"], more = 1): void {
    const total = (this.tally.get(outcome) ?? 0) + more;
    if (total > 0) this.tally.set(outcome, total);
    else this.tally.delete(outcome);
  }

  private placeOfTest(id: string): { file: string; line: number } | undefined {
    const { node, file = "" } = this.entry(id) ?? {};
    return node?.line === undefined ? undefined : { file: node.definedIn ?? file, line: node.line };
  }

  /** A test that an edit took out of the tree during the run still gets its result. */
  private entry(id: string): Entry | undefined {
    return this.folder.items.entry(id) ?? this.open.get(id);
  }
}

function without(collection: Collection, isLeftOut: (file: string) => boolean): Collection {
  return {
    ...collection,
    files: new Map([...collection.files].filter(([file]) => !isLeftOut(file))),
    skipped: new Map([...collection.skipped].filter(([file]) => !isLeftOut(file))),
    errors: collection.errors.filter(({ file }) => !isLeftOut(file)),
  };
}
