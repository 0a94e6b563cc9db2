import type { FileCoverage } from "../protocol/events";

function union<T>(a: T[], b: T[]): T[] {
  return [...new Map([...a, ...b].map((value) => [String(value), value])).values()];
}

function without<T>(all: T[], some: T[]): T[] {
  const gone = new Set(some.map(String));
  return all.filter((value) => !gone.has(String(value)));
}

/** The branches that coverage.py counts as covered. */
export function coveredBranches(file: FileCoverage): [number, number][] {
  return [...file.executedBranches, ...(file.excusedBranches ?? [])];
}

/** Adds what one process measured of a file to what others have. A line is missing only if none reached it. */
export function addCoverage(files: Map<string, FileCoverage>, added: FileCoverage): void {
  const known = files.get(added.file);
  if (!known) {
    files.set(added.file, added);
    return;
  }
  known.executed = union(known.executed, added.executed).sort((a, b) => a - b);
  known.missing = without(union(known.missing, added.missing), known.executed).sort((a, b) => a - b);
  known.executedBranches = union(known.executedBranches, added.executedBranches);
  known.missingBranches = without(union(known.missingBranches, added.missingBranches), known.executedBranches);
  known.excusedBranches = without(
    union(known.excusedBranches ?? [], added.excusedBranches ?? []),
    known.executedBranches,
  );
  Object.assign(known.byTest, added.byTest);
}
