// The files that earlier walks took without a question. One that is unchanged needs no second look, and as the same
// object its strings are quick to look up and compare.
import type { Stats } from "node:fs";
import type { BundleFile } from "./select";

const taken = new Map<string, { file: BundleFile; mtimeMs: number; ino: number; mode: number }>();

export function takenBefore(local: string, stats: Stats): BundleFile | undefined {
  const known = taken.get(local);
  const isSame =
    known?.file.changedAt === stats.ctimeMs &&
    known.file.size === stats.size &&
    known.mtimeMs === stats.mtimeMs &&
    known.ino === stats.ino &&
    known.mode === stats.mode;
  return isSame ? known.file : undefined;
}

export function noteTaken(local: string, { mtimeMs, ino, mode }: Stats, file: BundleFile): void {
  if (taken.size > 200_000) taken.clear();
  taken.set(local, { file, mtimeMs, ino, mode });
}
