import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync } from "node:fs";
import path from "node:path";
import { readJson, writeJson } from "../../project/stored";
import { FerryError, messageOf } from "../../protocol/error";
import type { RunEvent } from "../../protocol/events";
import type { Work } from "../../targets/target";
import { leaving, type Tether, type Tickets, Unreachable } from "../../targets/tether";
import type { RunRequest, RunUpdate } from "../updates";
import { type Asked, asked, askedOf, labelOf } from "./asked";
import { LogFile, readLogFile } from "./logFile";
import { readRun, type RecentRun, runFolder, type Summary } from "./store";

/** One run's record, while this process follows the run. */
export class Entry {
  /** Why the record cannot be written. */
  trouble: string | undefined;
  /** Set once work may be going on whose end this process will not see. */
  open = false;
  unreachable: Unreachable | undefined;
  private readonly counts: Record<string, number> = {};
  /** The roots whose last word this process has heard. */
  private readonly heard = new Set<number>();
  private readonly releases: (() => Promise<void>)[] = [];
  private readonly folder: string;

  private constructor(
    private readonly root: string,
    readonly summary: Summary,
    readonly asked: Asked,
  ) {
    this.folder = runFolder(root, summary.id);
  }

  static create(request: RunRequest, works: Work[]): Entry {
    const { project, target, profile, origin = "cli", coverage = false, selection } = request;
    const id = randomBytes(4).toString("hex");
    const about = {
      id,
      target,
      profile,
      origin,
      coverage,
      lasting: false,
      label: labelOf(selection),
      startedAt: Date.now(),
    };
    const summary: Summary = { version: 1, ...about, follower: process.pid, tickets: works.map(() => ({})) };
    const entry = new Entry(project.root, summary, askedOf(request, works));
    entry.attempt(() => {
      mkdirSync(entry.folder, { recursive: true, mode: 0o700 });
      writeJson(path.join(entry.folder, "asked.json"), entry.asked);
    });
    entry.save();
    return entry;
  }

  static reopen(root: string, { state, ...summary }: RecentRun): Entry {
    const read = readJson(path.join(runFolder(root, summary.id), "asked.json"), asked);
    if (!read)
      throw new FerryError("usage", `The record of run ${summary.id} is damaged. Run its tests again.`, {
        step: "runTests",
      });
    const entry = new Entry(root, summary, read);
    if (state === "detached" || state === "stopping") {
      summary.follower = process.pid;
      entry.save();
    }
    return entry;
  }

  /** Undefined if the target never got that root's work. */
  ticketsOf(part: number): Tickets | undefined {
    const tickets = this.summary.tickets[part];
    return tickets && Object.keys(tickets).length > 0 ? tickets : undefined;
  }

  tether(part: number, rest: Omit<Tether, "note" | "onKept">): Tether {
    return {
      ...rest,
      note: (key, ticket) => {
        this.summary.tickets[part] = { ...this.summary.tickets[part], [key]: ticket };
        this.summary.lasting = true;
        this.save();
      },
      onKept: (release) => void this.releases.push(release),
    };
  }

  /** The root's whole log, if this machine has it. */
  replay(part: number): AsyncIterable<RunEvent> | undefined {
    return existsSync(this.logOf(part)) ? readLogFile(this.logOf(part)) : undefined;
  }

  hasAllLogs(): boolean {
    return this.summary.tickets.every((_, part) => existsSync(this.logOf(part)));
  }

  /** Passes the events on, and keeps them if they are the root's last word. */
  async *record(part: number, events: AsyncIterable<RunEvent>, signal: AbortSignal): AsyncGenerator<RunEvent> {
    const file = new LogFile(this.logOf(part));
    let ended = false;
    try {
      for await (const event of events) {
        file.add(event);
        yield event;
      }
      ended = true;
    } catch (error) {
      if (error instanceof Unreachable) this.unreachable = error;
      else ended = true;
      const status = error instanceof FerryError ? error.kind : "target";
      file.add({
        type: "finished",
        ...(signal.aborted ? { status: "stopped" } : { status, message: messageOf(error) }),
      });
      throw error;
    } finally {
      const isLeft = this.summary.lasting && signal.reason === leaving;
      if (ended && !isLeft) this.heard.add(part);
      else this.open ||= this.summary.lasting;
      // Another Ferry may have fetched the log meanwhile, and the target has then forgotten it.
      if (ended && !isLeft && !existsSync(this.logOf(part))) file.keep();
      else file.discard();
      const releases = this.releases.splice(0);
      if (!isLeft && ended) await Promise.all(releases.map((release) => release()));
    }
  }

  count(update: RunUpdate): void {
    if (update.type === "result") {
      this.add(update.result.outcome, 1);
      if (update.replaces) this.add(update.replaces, -1);
    } else if (update.type === "notRun") this.add("notRun", update.ids.length);
    else if (update.type === "collected") this.add("errors", update.collection.errors.length);
    else if (update.type === "problem") this.add("errors", Number(update.fatal));
  }

  /** At once, so that Stop still counts if Ferry is killed before the target hears of it. */
  noteStop(): void {
    if (!this.summary.counts && !readRun(this.root, this.summary.id)?.counts) this.save({ stopped: true });
  }

  close({ stopped, failed }: { stopped: boolean; failed: boolean }): void {
    const { summary } = this;
    if (summary.counts) return;
    this.add("errors", Number(failed));
    const isAwaited = (part: number): boolean => !this.heard.has(part) && !existsSync(this.logOf(part));
    this.open ||= summary.tickets.some((_, part) => this.ticketsOf(part) !== undefined && isAwaited(part));
    if (stopped) summary.stopped = true;
    if (!this.open) summary.counts = this.counts;
    if (!this.open || summary.follower === process.pid) delete summary.follower;
    if (!readRun(this.root, summary.id)?.counts) this.save();
  }

  private add(name: string, more: number): void {
    const total = (this.counts[name] ?? 0) + more;
    if (total) this.counts[name] = total;
    else Reflect.deleteProperty(this.counts, name);
  }

  private logOf(part: number): string {
    return path.join(this.folder, `${part}.log`);
  }

  private save(more?: Partial<Summary>): void {
    this.attempt(() => writeJson(path.join(this.folder, "run.json"), { ...this.summary, ...more }));
  }

  private attempt(write: () => void): void {
    try {
      write();
    } catch (error) {
      this.trouble ??= `Cannot keep a record of the run in ${this.folder} (${messageOf(error)}).`;
    }
  }
}
