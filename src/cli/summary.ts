// A run, as a person reads it in a terminal.
import type { FileCoverage, Outcome, TestResult } from "../protocol/events";
import { printable } from "../protocol/printable";
import { count } from "../protocol/words";
import type { RunRecord } from "../run/record";
import { Cells } from "../run/reports/cells";
import { coverageTotals } from "../run/reports/coverageLines";
import { oneLine, paint } from "./terminal";

const colours = {
  failed: "red",
  errored: "red",
  passed: "green",
  skipped: "yellow",
  xfailed: "yellow",
  xpassed: "yellow",
} as const satisfies Record<Outcome, string>;

const listedAtMost = 20;
const outputAtMost = 4000;

function block(colour: "red" | "yellow", label: string, title: string, ...texts: (string | undefined)[]): string {
  const body = texts.flatMap((text) =>
    text
      ? [
          printable(text)
            .trimEnd()
            .replace(/^(?=.)/gm, "    "),
        ]
      : [],
  );
  return [`${paint(["bold", colour], label)} ${printable(title)}`, ...body, ""].join("\n");
}

function failureBlock({ id, outcome, failures = [], output }: TestResult): string {
  const texts = failures.map(({ phase, subtest, fixture, message, details }) => {
    const during = fixture ? `In the ${phase} of fixture ${fixture}:` : subtest && `Subtest ${subtest}:`;
    return [during, phase === "crash" && message !== details && message, details || (phase !== "crash" && message)]
      .filter(Boolean)
      .join("\n");
  });
  const cut = output && output.length > outputAtMost;
  return block("red", outcome.toUpperCase(), oneLine(id), ...texts, cut ? `… ${output.slice(-outputAtMost)}` : output);
}

function someOf(ids: string[]): string {
  const more = ids.length - listedAtMost;
  return [...ids.slice(0, listedAtMost).map(oneLine), ...(more > 0 ? [`and ${more} more`] : [])].join("\n");
}

/** "3-5, 9": missing lines with no executed line between them make one range. */
function ranges({ missing, executed }: Pick<FileCoverage, "missing" | "executed">): string {
  const reached = new Set(executed);
  const spans: [number, number][] = [];
  for (const line of missing) {
    const last = spans.at(-1);
    let between = last ? last[1] + 1 : line;
    while (between < line && !reached.has(between)) between++;
    if (last && between === line) last[1] = line;
    else spans.push([line, line]);
  }
  return spans.map(([from, to]) => (from === to ? `${from}` : `${from}-${to}`)).join(", ");
}

function missingLines(file: FileCoverage, cells: Cells): string {
  const incomplete = cells.coverage(file)?.filter(({ missing }) => missing.length > 0);
  return incomplete?.map((cell) => `cell ${cell.cell}: ${ranges(cell)}`).join("; ") ?? ranges(file);
}

function coverageTable(files: FileCoverage[], cells: Cells): string {
  const width = files.reduce((widest, { file }) => Math.max(widest, file.length), "Coverage".length);
  const row = (name: string, share: string, rest: string): string =>
    `${name.padEnd(width)}  ${share.padStart(5)}  ${rest}`.trimEnd();
  const share = (some: FileCoverage[]): string => `${coverageTotals(some).percent}%`;
  const rows = files.map((file) => printable(row(oneLine(file.file), share([file]), missingLines(file, cells))));
  return [
    paint("bold", row("Coverage", "", "Missing lines")),
    ...rows,
    paint("bold", row("Total", share(files), "")),
    "",
  ].join("\n");
}

export function summarise(record: RunRecord, target: string, root: string): string {
  const cells = new Cells(root);
  const reasons = new Map<string, string[]>();
  for (const { id, reason } of record.notRun) {
    if (!reasons.has(reason)) reasons.set(reason, []);
    reasons.get(reason)?.push(id);
  }
  const counts = Object.entries(colours).flatMap(([outcome, colour]) => {
    const number = record.results.filter((result) => result.outcome === outcome).length;
    return number ? [paint(colour, `${number} ${outcome}`)] : [];
  });
  if (record.notRun.length) counts.push(paint("red", `${record.notRun.length} not run`));
  if (record.errors.length) counts.push(paint("red", count(record.errors.length, "collection error")));
  const seconds = ((Date.now() - record.startedAt.getTime()) / 1000).toFixed(1);
  return [
    ...record.errors.map(({ file, line, message }) => block("red", "ERROR", cells.describe(file, line), message)),
    ...record.results.filter(({ outcome }) => colours[outcome] === "red").map(failureBlock),
    ...[...reasons].map(([reason, ids]) => block("red", "NOT RUN", reason, someOf(ids))),
    ...(record.unmatched.length ? [block("red", "NO MATCH", "No test matches:", someOf(record.unmatched))] : []),
    ...record.problems.map(({ message, fatal }) => block(fatal ? "red" : "yellow", fatal ? "ERROR" : "NOTE", message)),
    ...(record.coverage.length ? [coverageTable(record.coverage, cells)] : []),
    `${counts.join(", ") || "No tests ran"} on ${oneLine(target)}${record.isLive ? ` in ${seconds} s` : ""}`,
  ].join("\n");
}
