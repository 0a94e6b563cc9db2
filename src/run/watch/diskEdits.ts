// Which events on disk stand for a change to the project, rather than for an ignored file or a run's output.
import { statOf } from "../../project/files";
import { isWithin, toLocal } from "../../project/paths";
import { projectOrBare } from "../../project/project";
import { type Snapshot, takeSnapshot } from "./files";

/** A deletion has no time of its own, and news of one comes late. */
const lateMs = 1000;
const keptRuns = 4;

export class DiskEdits {
  private files: Snapshot = new Map();
  private folders = new Set<string>();
  private readonly outputs = new Set<string>();
  private readonly times = new Map<string, number>();
  private runs: { began: number; ended: number }[] = [];

  constructor(private readonly root: string) {}

  /** Takes the files as they are for the starting point. */
  async start(): Promise<void> {
    ({ files: this.files, folders: this.folders } = await takeSnapshot(await projectOrBare(this.root)));
  }

  runBegan(): void {
    this.runs = [...this.runs.slice(1 - keptRuns), { began: Date.now(), ended: Infinity }];
  }

  runEnded(): void {
    const last = this.runs.at(-1);
    if (last) last.ended = Date.now();
  }

  /** For a file or folder. Says whether `take` has something to look at, which costs a walk of the project. */
  note(place: string, event: "created" | "changed" | "deleted"): boolean {
    const parent = /^(.*)\//.exec(place)?.[1] ?? ".";
    const isOurs = { created: this.folders.has(parent), changed: false, deleted: this.folders.has(place) }[event];
    if (!(isOurs || this.files.has(place)) || this.outputs.has(place)) return false;
    const changedAt = statOf(toLocal(this.root, place))?.ctimeMs;
    const time = Math.min(Math.floor(changedAt ?? Infinity), Date.now());
    const slack = changedAt === undefined ? lateMs : 0;
    if (this.runs.some(({ began, ended }) => time >= began && time <= ended + slack)) {
      this.outputs.add(place);
      return false;
    }
    this.times.set(place, time);
    return true;
  }

  /** The files behind the events since the last call. One event stands for all that a folder brings or takes along. */
  async take(): Promise<{ file: string; time: number }[]> {
    const [before, times] = [this.files, [...this.times]];
    if (times.length === 0) return [];
    this.times.clear();
    await this.start();
    const changed = [...new Set([...before.keys(), ...this.files.keys()])].filter(
      (file) => before.get(file)?.stamp !== this.files.get(file)?.stamp,
    );
    const exact = new Map(times);
    const folders = times.filter(([place]) => !before.has(place) && !this.files.has(place));
    return changed.flatMap((file) => {
      const time = exact.get(file) ?? folders.find(([place]) => isWithin(file, place))?.[1];
      return time === undefined ? [] : { file, time };
    });
  }
}
