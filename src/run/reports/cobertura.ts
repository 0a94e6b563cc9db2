import path from "node:path";
import type { FileCoverage } from "../../protocol/events";
import { type Count, coverageTotals, roundAsPython, type Statement, statementsOf } from "./coverageLines";
import { element, xmlDocument } from "./markup";

/** Four significant digits, and 0 or 1 only when that is exact. */
function rate({ covered, total }: Count): number {
  if (covered === total) return 1;
  if (covered === 0) return 0;
  const share = Math.min(0.9999, Math.max(0.0001, covered / total));
  const scale = 10 ** (3 - Math.floor(Math.log10(share)));
  // Only a share that binary holds exactly can lie halfway.
  return Number.isInteger(share * 2 ** 20) ? roundAsPython(share * scale) / scale : Number(share.toPrecision(4));
}

function rates(files: FileCoverage[]): Record<string, number> {
  const { lines, branches } = coverageTotals(files);
  return { "line-rate": rate(lines), "branch-rate": rate(branches), complexity: 0 };
}

function lineElement({ line, hit, branches }: Statement): string {
  const missed = branches.filter((way) => !way.taken).sort((a, b) => a.to - b.to);
  const taken = branches.length - missed.length;
  return element("line", {
    number: line,
    hits: Number(hit),
    ...(branches.length > 0 && {
      branch: "true",
      "condition-coverage": `${Math.floor((100 * taken) / branches.length)}% (${taken}/${branches.length})`,
    }),
    "missing-branches": missed.map(({ to }) => (to < 0 ? "exit" : to)).join(",") || undefined,
  });
}

/** What `coverage xml` writes. */
export function cobertura(files: FileCoverage[], root: string): string {
  const packages = new Map<string, FileCoverage[]>();
  for (const file of files) {
    const name = path.posix.dirname(file.file).replaceAll("/", ".");
    const members = packages.get(name) ?? [];
    members.push(file);
    packages.set(name, members);
  }
  const classElement = (file: FileCoverage): string =>
    element("class", { name: path.posix.basename(file.file), filename: file.file, ...rates([file]) }, [
      element("methods", {}),
      element("lines", {}, statementsOf(file).map(lineElement)),
    ]);
  const packageElements = [...packages].map(([name, members]) =>
    element("package", { name, ...rates(members) }, [element("classes", {}, members.map(classElement))]),
  );
  const { lines, branches } = coverageTotals(files);
  const totals = {
    version: "ferry",
    timestamp: Date.now(),
    "lines-valid": lines.total,
    "lines-covered": lines.covered,
    "branches-valid": branches.total,
    "branches-covered": branches.covered,
    ...rates(files),
  };
  const sources = element("sources", {}, [element("source", {}, root)]);
  return xmlDocument(element("coverage", totals, [sources, element("packages", {}, packageElements)]));
}
