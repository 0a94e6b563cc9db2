// `ferry run --watch`: the whole selection once, then what each save can affect.
import path from "node:path";
import { type Affected, AffectedTests } from "../discovery/affected/affected";
import { isWithin, toProject } from "../project/paths";
import { loadProject } from "../project/project";
import { messageOf } from "../protocol/error";
import { everything, type Selection } from "../protocol/job";
import { isFailure } from "../protocol/outcome";
import { extraArgs } from "../run/args";
import { RunRecord } from "../run/record";
import { Runner } from "../run/runner";
import { Changes, type Suspects } from "../run/watch/changes";
import { mayBeRead } from "../run/watch/files";
import { FolderWatcher } from "./folderWatcher";
import { exit, type Invocation, type SharedFlags } from "./invocation";
import { expandListFiles } from "./listFile";
import { reportRefusal, type RunFlags, runOnce } from "./run";
import { say } from "./terminal";

class Watch {
  private readonly root: string;
  private readonly runner: Runner;
  private readonly changes: Changes;
  private readonly watcher: FolderWatcher;
  private readonly affected = new AffectedTests();
  /** The files that the selection is known to reach. */
  private readonly known = new Set<string>();
  private readonly failed = new Set<string>();
  /** The last run broke off, so its tests are still owed. */
  private isOwed = false;

  constructor(
    private readonly invocation: Invocation,
    private readonly words: string[],
    private readonly flags: SharedFlags & RunFlags,
  ) {
    this.root = invocation.request.project.root;
    this.runner = new Runner(invocation.frontend);
    this.changes = new Changes(this.root, (file) =>
      say(`ferry: ${file} changes during every run, so its last change was not tested. Save it again to test it.`),
    );
    this.watcher = new FolderWatcher(this.root, () => this.changes.stir());
  }

  async follow(): Promise<void> {
    const { signal, request } = this.invocation;
    const { junit, coverageHtml, coverageLcov, coverageXml } = this.flags;
    const reports = [junit, coverageHtml, coverageLcov, coverageXml].flatMap((file) => this.placeOf(file) ?? []);
    await this.changes.start();
    this.watcher.follow(this.changes.folders);
    await this.run(this.invocation, "all", "all");
    this.affected.prepare(this.root, this.changes.files);
    while (!signal.aborted) {
      try {
        const all = await this.changes.next(signal);
        this.watcher.follow(this.changes.folders);
        const changed = all.filter((file) => !reports.some((report) => report !== "" && isWithin(file, report)));
        if (!changed.some((file) => this.known.has(file) || mayBeRead(file))) continue;
        const now = { ...request, project: await loadProject(this.root) };
        const { files } = this.changes;
        const change = { project: now.project, args: extraArgs(now), files, changed, known: [...this.known] };
        const found = await this.affected.by(change);
        const affected = found === "all" ? found : found.filter((file) => this.mayBeSelected(file));
        if (affected.length === 0) continue;
        await this.run({ ...this.invocation, request: now }, this.isOwed ? "all" : affected, "new");
      } catch (error) {
        this.isOwed = true;
        say(`ferry: ${messageOf(error)}`);
        await reportRefusal(error, this.flags).catch((failure: unknown) => say(`ferry: ${messageOf(failure)}`));
      }
    }
  }

  async dispose(): Promise<void> {
    this.watcher.dispose();
    await this.runner.dispose();
  }

  private placeOf(file: string | undefined): string | undefined {
    return file === undefined ? undefined : toProject(this.root, path.resolve(this.root, file));
  }

  private mayBeSelected(file: string): boolean {
    if (this.words.length === 0 || this.known.has(file)) return true;
    return this.words.some((word) => isWithin(file, this.placeOf(word.replace(/::.*/s, "")) ?? ""));
  }

  private selection(affected: Affected): Selection {
    const whole = { ...everything, words: this.words, first: [...this.failed] };
    if (affected === "all") return whole;
    if (this.words.length === 0) return { ...whole, include: affected.map((file) => ({ path: file })) };
    // Only pytest can tell what a word means, so the words stay and the other files go.
    const wanted = new Set(affected);
    return { ...whole, exclude: [...this.known].filter((file) => !wanted.has(file)).map((file) => ({ path: file })) };
  }

  private async run(invocation: Invocation, affected: Affected, suspects: Suspects): Promise<void> {
    const record = new RunRecord();
    this.changes.runBegan(this.flags.target === "local" ? suspects : "none");
    this.isOwed = false;
    const warm = { ...invocation, request: { ...invocation.request, warm: true } };
    try {
      await runOnce(this.runner, warm, this.selection(affected), this.flags, (update) => {
        record.add(update);
        if (update.type !== "collected" || affected === "all") return update;
        // A word that names only unaffected tests is no mistake.
        return {
          ...update,
          unmatched: update.unmatched.filter((word) => affected.some((file) => word.includes(file))),
        };
      });
    } catch (error) {
      this.isOwed = true;
      say(`ferry: ${messageOf(error)}`);
    }
    this.changes.runEnded();
    this.learn(record);
    if (!invocation.signal.aborted) say("Watching for changes. Press Ctrl-C to stop.");
  }

  private learn(record: RunRecord): void {
    for (const { id } of [...record.results, ...record.notRun]) this.known.add(record.listing(id).file);
    this.known.delete("");
    for (const { id, outcome } of record.results) {
      if (isFailure(outcome)) this.failed.add(id);
      else this.failed.delete(id);
    }
  }
}

export async function watch(invocation: Invocation, words: string[], flags: SharedFlags & RunFlags): Promise<number> {
  // A mistyped profile is refused at once.
  extraArgs(invocation.request);
  const session = new Watch(invocation, await expandListFiles(words), flags);
  try {
    await session.follow();
  } finally {
    await session.dispose();
  }
  return exit.interrupted;
}
