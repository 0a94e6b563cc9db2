// Turns the flat lines of an .ipynb into what people and other tools can find.
import { readFileSync } from "node:fs";
import { type Cell, describeLine, isJupyter, placeOf, readCells } from "../../project/notebook";
import { toLocal } from "../../project/paths";
import { decodeText } from "../../project/text";
import type { FileCoverage } from "../../protocol/events";

interface Place {
  file?: string | null | undefined;
  line?: number | null | undefined;
}

export interface CellCoverage {
  cell: number;
  executed: number[];
  missing: number[];
}

/** The cells of a project's .ipynb files, each read once. */
export class Cells {
  private readonly known = new Map<string, Cell[] | undefined>();

  constructor(private readonly root: string) {}

  /** Undefined for any other file, and for one that cannot be read. */
  of(file: string): Cell[] | undefined {
    if (!isJupyter(file) || this.known.has(file)) return this.known.get(file);
    try {
      this.known.set(file, readCells(toLocal(this.root, file)));
    } catch {
      this.known.set(file, undefined);
    }
    return this.known.get(file);
  }

  /** In an .ipynb it gains `cell`, and `line` counts in that cell. */
  placed<T extends Place>(item: T): T & { cell?: number } {
    const cells = item.file ? this.of(item.file) : undefined;
    return cells && item.line ? { ...item, ...placeOf(cells, item.line) } : item;
  }

  describe(file: string, line: number | undefined): string {
    return line === undefined ? file : describeLine(file, line, this.of(file));
  }

  /** The cells that have statements, with lines that count in each. */
  coverage({ file, executed, missing }: FileCoverage): CellCoverage[] | undefined {
    return this.of(file)
      ?.map(({ first, lines }, index) => {
        const own = (all: number[]): number[] =>
          all.map((line) => line - first + 1).filter((line) => line >= 1 && line <= lines.length);
        return { cell: index + 1, executed: own(executed), missing: own(missing) };
      })
      .filter((cell) => cell.executed.length + cell.missing.length > 0);
  }
}

/** For each flat line, its line in the JSON. Undefined unless each has its own, as when Jupyter or Databricks saved it. */
function savedLines(json: string, cells: Cell[]): number[] | undefined {
  const rows = json.split("\n");
  const indent = /^\s*"cells":\s*\[\s*\{\s*\n([ \t]+)"/m.exec(json)?.[1];
  const starts = rows.flatMap((row, index) => (indent && row.startsWith(`${indent}"source":`) ? [index] : []));
  if (starts.length !== cells.length) return undefined;
  const found: number[] = [];
  for (const [index, { lines, language }] of cells.entries()) {
    const start = starts[index] ?? 0;
    const isList = rows[start]?.trimEnd().endsWith("[") === true;
    const listed = rows.slice(start + 1, start + lines.length);
    const isSplit = isList ? listed.every((row) => /\\n",?\s*$/.test(row)) : lines.length === 1;
    if (!isSplit && language !== "text") return undefined;
    for (const offset of lines.keys()) found.push(start + 1 + (isList && isSplit ? offset + 1 : 0));
  }
  return found;
}

/** LCOV's and Cobertura's readers show an .ipynb as the JSON that it is. `source` has its code on those lines. */
export function onSavedLines(root: string, file: FileCoverage): { file: FileCoverage; source: string[] } | undefined {
  const cells = new Cells(root).of(file.file);
  if (!cells) return undefined;
  const flat = cells.flatMap(({ lines, language }) => (language === "text" ? lines.map(() => "") : lines));
  const saved = savedLines(decodeText(readFileSync(toLocal(root, file.file))).text, cells);
  if (!saved) return { file, source: flat };
  const source: string[] = [];
  for (const [index, line] of saved.entries()) source[line - 1] = flat[index] ?? "";
  // An exit from the module is -1, wherever its code starts.
  const move = (line: number): number =>
    line === -1 ? line : Math.sign(line) * (saved[Math.abs(line) - 1] ?? Math.abs(line));
  const arcs = (all: [number, number][] = []): [number, number][] => all.map(([from, to]) => [move(from), move(to)]);
  return {
    source,
    file: {
      file: file.file,
      executed: file.executed.map(move),
      missing: file.missing.map(move),
      executedBranches: arcs(file.executedBranches),
      missingBranches: arcs(file.missingBranches),
      excusedBranches: arcs(file.excusedBranches),
      byTest: {},
    },
  };
}
