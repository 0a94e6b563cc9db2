// Tells the user's saves during a run from what the run wrote. A file system does not say who wrote a file.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { toLocal } from "../../project/paths";
import { roleOf } from "./files";

/** A file that changes during this many runs in a row is being written by them. */
const maxStreak = { source: 4, data: 2, none: 2 };

export class Outputs {
  private readonly written = new Set<string>();
  private readonly digests = new Map<string, string>();
  private streaks = new Map<string, number>();

  /** `dropped` hears of source whose new text is taken for output, since it may be the user's after all. */
  constructor(
    private readonly root: string,
    private readonly dropped?: (file: string) => void,
  ) {}

  /** Of the files that changed during one run, those that are the user's. `isSuspect` says so of likely output. */
  sift(changed: string[], isSuspect: (file: string) => boolean): string[] {
    const before = this.streaks;
    this.streaks = new Map(changed.map((file) => [file, (before.get(file) ?? 0) + 1]));
    return changed.filter((file) => {
      const role = roleOf(file);
      const isEndless = (this.streaks.get(file) ?? 0) >= maxStreak[role];
      if (role === "source") {
        const isNew = !this.isRewritten(file);
        if (isNew && isEndless) this.dropped?.(file);
        return isNew && !isEndless;
      }
      if (isEndless || isSuspect(file)) this.written.add(file);
      return !this.written.has(file);
    });
  }

  /** For a file that the user is known to have changed. */
  acquit(file: string): void {
    this.written.delete(file);
    this.streaks.delete(file);
    this.digests.delete(file);
  }

  private isRewritten(file: string): boolean {
    let digest = "";
    try {
      digest = createHash("sha1")
        .update(readFileSync(toLocal(this.root, file)))
        .digest("hex");
    } catch {
      // It is gone.
    }
    const isSame = this.digests.get(file) === digest;
    this.digests.set(file, digest);
    return isSame;
  }
}
