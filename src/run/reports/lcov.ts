import type { FileCoverage } from "../../protocol/events";
import { onSavedLines } from "./cells";
import { coverageTotals, describeBranch, sourceLines, statementsOf } from "./coverageLines";

/** The line and branch records that `coverage lcov` writes. */
export function lcov(files: FileCoverage[], root: string): string {
  const records: string[] = [];
  for (const given of files) {
    const { file, source = [] } = onSavedLines(root, given) ?? {
      file: given,
      source: sourceLines(root, given.file),
    };
    const statements = statementsOf(file);
    const { lines, branches } = coverageTotals([file]);
    records.push(`SF:${file.file.replace(/[\r\n]/g, " ")}`);
    for (const { line, hit } of statements) records.push(`DA:${line},${Number(hit)}`);
    if (lines.total > 0) records.push(`LF:${lines.total}`, `LH:${lines.covered}`);
    // An excused branch counts in the totals, but has no record.
    for (const { line, branches: ways } of statementsOf({ ...file, excusedBranches: [] })) {
      const reached = ways.some((way) => way.taken);
      for (const { to, taken } of ways) {
        records.push(`BRDA:${line},0,${describeBranch(line, to, source)},${reached ? Number(taken) : "-"}`);
      }
    }
    if (branches.total > 0) records.push(`BRF:${branches.total}`, `BRH:${branches.covered}`);
    records.push("end_of_record");
  }
  return records.map((record) => `${record}\n`).join("");
}
