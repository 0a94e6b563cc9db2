// Turns a watcher's events into batches of changed files. Events only say when to look: two snapshots say what changed.
import { projectOrBare } from "../../project/project";
import { Outputs } from "./outputs";
import { type Snapshot, takeSnapshot } from "./files";

const quietMs = 100;
/** A file that is written without pause must not put off a run for ever. */
const maxWaitMs = 2000;
/** File times come from a coarser clock. */
const clockSlackMs = 20;

/** Which data files that change during a run are taken for its output at first sight. */
export type Suspects = "all" | "new" | "none";

export class Changes {
  files: Snapshot = new Map();
  folders = new Set<string>();
  private readonly outputs: Outputs;
  private readonly saves = new Set<string>();
  private isStirred = false;
  private stirredAt = 0;
  private wake?: () => void;
  /** The runs since the last look. */
  private runs?: { began: number; ended: number; suspects: Suspects };

  constructor(
    private readonly root: string,
    dropped?: (file: string) => void,
  ) {
    this.outputs = new Outputs(root, dropped);
  }

  /** Takes the files as they are for the starting point. */
  async start(): Promise<void> {
    ({ files: this.files, folders: this.folders } = await takeSnapshot(await projectOrBare(this.root)));
  }

  /** Something may have changed. `saved` is a file that the user is known to have saved. */
  stir(saved?: string): void {
    if (saved !== undefined) this.saves.add(saved);
    this.isStirred = true;
    this.stirredAt = Date.now();
    this.wake?.();
  }

  runBegan(suspects: Suspects): void {
    this.runs = { began: this.runs?.began ?? Date.now(), ended: Infinity, suspects };
  }

  runEnded(): void {
    if (this.runs) this.runs.ended = Date.now();
    this.stir();
  }

  /** Waits for a burst of events to end, outside any run. The answer may be empty, and is once `signal` aborts. */
  async next(signal: AbortSignal): Promise<string[]> {
    while (!signal.aborted && (!this.isStirred || this.runs?.ended === Infinity)) await this.pause(signal);
    const latest = Date.now() + maxWaitMs;
    const left = (): number => Math.min(this.stirredAt + quietMs, latest) - Date.now();
    while (!signal.aborted && left() > 0) await this.pause(signal, left());
    if (signal.aborted || this.runs?.ended === Infinity) return [];
    this.isStirred = false;
    return this.look();
  }

  private async look(): Promise<string[]> {
    const [before, earlier, saves] = [this.files, this.runs, new Set(this.saves)];
    this.runs = undefined;
    this.saves.clear();
    await this.start();
    const runs = earlier ?? this.currentRuns();
    const changed = [...new Set([...before.keys(), ...this.files.keys()])].filter(
      (file) => before.get(file)?.stamp !== this.files.get(file)?.stamp,
    );
    const isDuringRun = (file: string): boolean => {
      if (!runs || saves.has(file)) return false;
      const time = this.files.get(file)?.changedAt ?? runs.began;
      return time >= runs.began && time <= runs.ended + clockSlackMs;
    };
    const own = changed.filter((file) => !isDuringRun(file));
    for (const file of own) this.outputs.acquit(file);
    if (!runs) return own;
    const isSuspect = (file: string): boolean =>
      runs.suspects === "all" || (runs.suspects === "new" && !before.has(file));
    return [...own, ...this.outputs.sift(changed.filter(isDuringRun), isSuspect)];
  }

  /** A run may begin while a snapshot is taken. */
  private currentRuns(): Changes["runs"] {
    return this.runs;
  }

  private pause(signal: AbortSignal, ms?: number): Promise<void> {
    return new Promise((resolve) => {
      const end = (): void => {
        clearTimeout(timer);
        signal.removeEventListener("abort", end);
        resolve();
      };
      const timer = ms === undefined ? undefined : setTimeout(end, ms);
      signal.addEventListener("abort", end);
      this.wake = end;
    });
  }
}
