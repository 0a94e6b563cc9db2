import { expandEnv } from "../../project/config";
import type { TargetConfig } from "../../project/configSchema";
import type { Project } from "../../project/project";
import { FerryError, messageOf } from "../../protocol/error";
import { runStopped } from "../../protocol/words";
import type { Target, Work } from "../../targets/target";
import { leaving } from "../../targets/tether";
import { linkLimits } from "../../targets/traits";
import { type Course, throughRoots } from "../roots";
import { Stopwatch } from "../shards/stopwatch";
import type { RunRequest, RunUpdate } from "../updates";
import { worksOf } from "./asked";
import { noteChanges, noteFiles, noteProjectFiles } from "./changes";
import { Entry } from "./entry";
import { noticeStop, reopenRoot } from "./reopen";
import { findRun, pruneRuns, readRun, type RecentRun, recentRuns } from "./store";

/** Enters runs into their project's history, keeps each record in step with its run, and reopens recorded runs. */
export class History {
  private readonly chores = new Set<Promise<unknown>>();

  constructor(
    private readonly open: (root: string, config: TargetConfig) => Target,
    private readonly log: (message: string) => void,
  ) {}

  enter(request: RunRequest, works: Work[]): Entry {
    const entry = Entry.create(request, works);
    if (entry.trouble) this.log(entry.trouble);
    else request.onRecord?.(entry.summary.id);
    // The first root's bundle is the oldest, and every root's has the same files.
    if (works[0])
      works[0].onSelected = (paths) => this.meanwhile(noteFiles(request.project.root, entry.summary.id, paths));
    return entry;
  }

  /** For a run without a bundle, which would otherwise have no list of its files. It costs a walk of the project. */
  listFiles(project: Project, entry: Entry): void {
    this.meanwhile(noteProjectFiles(project, entry.summary.id));
  }

  /** The course's updates, with the record kept in step. */
  async *follow(project: Project, entry: Entry, course: Course, signal: AbortSignal): AsyncGenerator<RunUpdate> {
    const { id } = entry.summary;
    // A run that is only looked at again has been timed already.
    const stopwatch = entry.summary.counts ? undefined : new Stopwatch(project.root, course.works);
    const end = { stopped: entry.summary.stopped === true, failed: false };
    const eventsOf: Course["eventsOf"] = (...given) => {
      const events = course.eventsOf(...given);
      return events && noticeStop(events, () => (end.stopped = true));
    };
    const onAbort = (): void => {
      if (signal.reason !== leaving) entry.noteStop();
    };
    signal.addEventListener("abort", onAbort);
    try {
      for await (const update of throughRoots({ ...course, eventsOf }, signal)) {
        entry.count(update);
        stopwatch?.see(update);
        if (signal.reason !== leaving) yield update;
      }
      if (entry.unreachable) {
        const next = `The next run there stops it, as does \`ferry stop ${id}\`. Otherwise it ends at its deadline.`;
        yield { type: "problem", message: `${entry.unreachable.message} ${next}`, fatal: true };
      } else if (end.stopped && !signal.aborted) yield { type: "problem", message: runStopped, fatal: true };
    } catch (error) {
      end.failed = true;
      if (!entry.unreachable) throw error;
      throw new FerryError("target", `${messageOf(error)} Get its results with \`ferry attach ${id}\`.`);
    } finally {
      signal.removeEventListener("abort", onAbort);
      // A stop that found the run finished has stopped nothing.
      end.stopped ||= signal.aborted && (entry.open ? signal.reason !== leaving : !entry.hasAllLogs());
      entry.close(end);
      await stopwatch?.save();
      this.meanwhile(pruneRuns(project.root));
    }
  }

  async *attach(project: Project, id: string | undefined, signal: AbortSignal): AsyncGenerator<RunUpdate> {
    const run = await findRun(project.root, id);
    yield* noteChanges(this.reopen(project, run, signal), project, run);
  }

  async stop(project: Project, id: string | undefined): Promise<RecentRun> {
    const run = await findRun(project.root, id);
    if (run.counts) return run;
    let complaint = "";
    for await (const update of this.reopen(project, run, AbortSignal.abort()))
      if (update.type === "problem") complaint = update.message;
    const after = readRun(project.root, run.id);
    if (after?.counts) return after;
    throw new FerryError("target", `Run ${run.id} could not be stopped. ${complaint}`);
  }

  /** Tells a target, in the background, of the stops that found it out of reach. */
  deliverStops(project: Project, target: string): void {
    const deliver = async (): Promise<void> => {
      for (const run of await recentRuns(project.root))
        if (run.state === "stopping" && run.target === target) await this.stop(project, run.id);
    };
    this.meanwhile(deliver());
  }

  /** Waits for the work in the background. */
  async dispose(): Promise<void> {
    while (this.chores.size) await Promise.all(this.chores);
  }

  private reopen(project: Project, run: RecentRun, signal: AbortSignal): AsyncGenerator<RunUpdate> {
    if (run.state === "lost")
      throw new FerryError(
        "target",
        `Run ${run.id} ended with the Ferry that ran it, and left no results. Run again.`,
        { step: "runTests" },
      );
    if (run.state === "running" && !run.lasting)
      throw new FerryError(
        "usage",
        `Run ${run.id} is in the hands of another Ferry. Stop it there, or wait for its end.`,
      );
    const entry = Entry.reopen(project.root, run);
    const written = entry.asked.config.targets?.[run.target] ?? { type: "local" };
    const target = (): Target => this.open(project.root, expandEnv(written, `targets.${run.target}`));
    const works = worksOf(entry.asked, project).map((work) => ({ ...work, link: linkLimits(written) }));
    const eventsOf: Course["eventsOf"] = (work, part, broken) =>
      reopenRoot(entry, target, { work, part, broken }, signal);
    return this.follow(project, entry, { request: entry.asked, works, eventsOf }, signal);
  }

  private meanwhile(work: Promise<void>): void {
    const chore = work.catch((error: unknown) => this.log(messageOf(error)));
    this.chores.add(chore);
    void chore.then(() => this.chores.delete(chore));
  }
}
