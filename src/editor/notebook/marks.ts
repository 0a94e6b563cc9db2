// What runs have left in the cells of one folder's notebooks. It imports nothing of the editor.
import type { FileCoverage } from "../../protocol/events";
import type { Spot } from "./layout";

export interface CellFailure {
  file: string;
  spot: Spot;
  headline: string;
  details: string;
}

export type Reach = "covered" | "partial" | "uncovered";

export class CellMarks {
  /** By test id. */
  readonly failures = new Map<string, CellFailure[]>();
  /** By file. */
  readonly coverage = new Map<string, { spot: Spot; reach: Reach }[]>();

  setFailures(id: string, failures: CellFailure[]): void {
    if (failures.length > 0) this.failures.set(id, failures);
    else this.failures.delete(id);
  }

  setCoverage(report: FileCoverage, spotOf: (line: number) => Spot | undefined): void {
    const partial = new Set(report.missingBranches.map(([from]) => from));
    const mark = (line: number, reach: Reach): { spot: Spot; reach: Reach }[] => {
      const spot = spotOf(line);
      return spot ? [{ spot, reach }] : [];
    };
    this.coverage.set(report.file, [
      ...report.executed.flatMap((line) => mark(line, partial.has(line) ? "partial" : "covered")),
      ...report.missing.flatMap((line) => mark(line, "uncovered")),
    ]);
  }
}
