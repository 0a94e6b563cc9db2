import type { Stats } from "node:fs";

/** Changes whenever a file is written or replaced. Unlike mtime, ctime cannot be set back. */
export function stampOf(stats: Stats): string {
  return `${stats.size}:${stats.mtimeMs}:${stats.ctimeMs}:${stats.ino}`;
}

/** Some file systems count time in steps of 2 s, so a second edit within that step may leave the stamp as it was. */
export function isSettled(changedAt: number, readAt: number): boolean {
  return readAt - changedAt > 2100;
}
