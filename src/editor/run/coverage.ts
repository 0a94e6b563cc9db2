import * as vscode from "vscode";
import { isJupyter } from "../../project/notebook";
import type { FileCoverage } from "../../protocol/events";
import { coveredBranches } from "../../run/coverage";
import { fileUri } from "../location";

/** One file's coverage as the editor shows it. The lines are worked out only when the user opens the file. */
export class CoveredFile extends vscode.FileCoverage {
  constructor(
    root: string,
    private readonly report: FileCoverage,
    tests: vscode.TestItem[],
  ) {
    const { executed, missing, missingBranches } = report;
    const branches = ratio(coveredBranches(report).length, missingBranches.length);
    const lines = ratio(executed.length, missing.length);
    super(fileUri(root, report.file), lines, branches.total > 0 ? branches : undefined, undefined, tests);
  }

  /** None for an .ipynb, whose cells Ferry marks itself: these would land on its JSON. */
  details(): vscode.StatementCoverage[] {
    if (isJupyter(this.report.file)) return [];
    const branches = new Map<number, vscode.BranchCoverage[]>();
    const addBranches = (arcs: [number, number][], taken: boolean): void => {
      for (const [from, to] of arcs) {
        const branch = new vscode.BranchCoverage(taken, undefined, to > 0 ? `to line ${to}` : "to the exit");
        branches.set(from, [...(branches.get(from) ?? []), branch]);
      }
    };
    addBranches(coveredBranches(this.report), true);
    addBranches(this.report.missingBranches, false);
    return [
      ...this.report.executed.map((line) => statement(line, true, branches.get(line))),
      ...this.report.missing.map((line) => statement(line, false, branches.get(line))),
    ];
  }

  detailsForTest(id: string): vscode.StatementCoverage[] {
    if (isJupyter(this.report.file)) return [];
    const reached = new Set(this.report.byTest[id]);
    return [...this.report.executed, ...this.report.missing].map((line) => statement(line, reached.has(line)));
  }
}

function ratio(covered: number, missed: number): vscode.TestCoverageCount {
  return new vscode.TestCoverageCount(covered, covered + missed);
}

function statement(line: number, executed: boolean, branches?: vscode.BranchCoverage[]): vscode.StatementCoverage {
  return new vscode.StatementCoverage(executed, new vscode.Position(line - 1, 0), branches);
}
