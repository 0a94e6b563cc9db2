// What every coverage report is made from, counted as coverage.py counts.
import { toLocal } from "../../project/paths";
import { textIfAny } from "../../project/textFile";
import type { FileCoverage } from "../../protocol/events";
import { coveredBranches } from "../coverage";

export interface Count {
  covered: number;
  total: number;
}

export interface CoverageTotals {
  lines: Count;
  branches: Count;
  /** Of lines and branches together. A whole number, which is 0 or 100 only when that is exact. */
  percent: number;
}

export interface Statement {
  line: number;
  hit: boolean;
  /** By destination, with exits (which are negative) last. */
  branches: { to: number; taken: boolean }[];
}

/** Python rounds a half to the even neighbour. */
export function roundAsPython(value: number): number {
  return value % 1 === 0.5 ? 2 * Math.round(value / 2) : Math.round(value);
}

function percentOf({ covered, total }: Count): number {
  if (covered === total) return 100;
  return covered === 0 ? 0 : Math.min(99, Math.max(1, roundAsPython((100 * covered) / total)));
}

export function coverageTotals(files: readonly FileCoverage[]): CoverageTotals {
  const sum = (key: Exclude<keyof FileCoverage, "file" | "byTest">): number =>
    files.reduce((all, file) => all + (file[key]?.length ?? 0), 0);
  const taken = sum("executedBranches") + sum("excusedBranches");
  const lines = { covered: sum("executed"), total: sum("executed") + sum("missing") };
  const branches = { covered: taken, total: taken + sum("missingBranches") };
  return {
    lines,
    branches,
    percent: percentOf({ covered: lines.covered + branches.covered, total: lines.total + branches.total }),
  };
}

export function statementsOf(file: FileCoverage): Statement[] {
  const byLine = new Map<number, Statement>();
  for (const line of file.executed) byLine.set(line, { line, hit: true, branches: [] });
  for (const line of file.missing) byLine.set(line, { line, hit: false, branches: [] });
  for (const [from, to] of coveredBranches(file)) byLine.get(from)?.branches.push({ to, taken: true });
  for (const [from, to] of file.missingBranches) byLine.get(from)?.branches.push({ to, taken: false });
  for (const { branches } of byLine.values())
    branches.sort((a, b) => Number(a.to < 0) - Number(b.to < 0) || a.to - b.to);
  return [...byLine.values()].sort((a, b) => a.line - b.line);
}

/** The local file's lines, or undefined if it cannot be read. */
export function sourceLines(root: string, file: string): string[] | undefined {
  return textIfAny(toLocal(root, file))
    ?.replace(/\r?\n$/, "")
    .split(/\r\n?|\n/);
}

/** In coverage.py's words. An exit's destination is minus the first line of the function, class or module. */
export function describeBranch(from: number, to: number, source: string[]): string {
  if (to > 0) return `jump to line ${to}`;
  const opening = source.slice(-to - 1, from).join("\n");
  const block =
    /^\s*(@|(async\s+)?def\s|class\s)/.test(opening) && /^\s*(?:async\s+)?(def|class)\s+([^\s(:[]+)/m.exec(opening);
  // The module starts on line 1 too, and then its own statements stand unindented before the branch.
  const inModule = block && to === -1 && /\n[^\s#)\]"']/.test(opening.slice(block.index + block[0].length));
  if (!block || inModule) return "exit the module";
  return `${block[1] === "def" ? "return from function" : "exit class"} '${block[2] ?? ""}'`;
}
