// A comparison as lines of text, for a terminal or a page in the editor.
import type { Location } from "../../protocol/events";
import { isFailure } from "../../protocol/outcome";
import { count } from "../../protocol/words";
import type { Comparison, Side, Standing } from "./comparison";

export interface Line {
  text: string;
  /** The line ends with this test's id. */
  test?: { id: string; location: Location };
}

const longestMessage = 200;

function brief(message: string): string {
  const [line = ""] = message.trim().split(/\r?\n/, 1);
  return line.length > longestMessage ? `${line.slice(0, longestMessage - 1)}…` : line;
}

function wordOf({ outcome }: Standing): string {
  return outcome === "notRun" ? "not run" : outcome;
}

function tallyOf(side: Side): string {
  const counts = new Map<string, number>();
  for (const word of [...side.standings().values()].map(wordOf)) counts.set(word, (counts.get(word) ?? 0) + 1);
  const parts = [...counts].map(([word, amount]) => `${amount} ${word}`);
  if (side.record.errors.length) parts.push(count(side.record.errors.length, "collection error"));
  return parts.join(", ") || "no tests ran";
}

function faultsOf({ failure, record }: Side): string[] {
  const problems = record.problems.flatMap(({ message, fatal }) => (fatal ? message : []));
  return [...new Set([...(failure ? [failure.message] : []), ...problems])];
}

/** It claims agreement only where every target got to the end. */
export function headline({ sides, tests, differences }: Comparison): string {
  const targets = new Intl.ListFormat("en-GB").format(sides.map(({ target }) => target));
  const { length } = differences;
  if (length) return `${length} of ${count(tests, "test")} ${length === 1 ? "differs" : "differ"} between ${targets}.`;
  if (tests === 0) return `No tests ran on ${targets}.`;
  const isCut = (side: Side): boolean =>
    faultsOf(side).length + side.record.notRun.length + side.record.errors.length > 0;
  if (sides.some(isCut))
    return `The comparison of ${targets} is incomplete. The tests that ran have the same outcomes.`;
  const failing = sides[0]?.record.results.filter(({ outcome }) => isFailure(outcome)).length;
  return `${targets} agree on ${count(tests, "test")}${failing ? `, of which ${failing} failed` : ""}.`;
}

/** Lists at most `most` differences. */
export function tableOf(comparison: Comparison, most: number): Line[] {
  const { sides, differences } = comparison;
  const widths = sides.map(({ target }) => Math.max(target.length, "not run".length) + 2);
  const cells = (words: string[]): string => widths.map((width, at) => (words[at] ?? "").padEnd(width)).join("");
  const nameWidth = Math.max(...sides.map(({ target }) => target.length)) + 2;
  const faults = new Map(sides.map((side) => [side.target, faultsOf(side)]));
  const lines: Line[] = [{ text: headline(comparison) }, { text: "" }];
  if (differences.length) lines.push({ text: `${cells(sides.map(({ target }) => target))}Test` });
  for (const { id, location, standings } of differences.slice(0, most)) {
    lines.push({
      text: cells([...standings.values()].map(wordOf)) + id.replace(/[\r\n]/g, " "),
      test: { id, location },
    });
    // A target's own failure stands once, below.
    for (const [target, { message }] of standings)
      if (message && !faults.get(target)?.includes(message))
        lines.push({ text: `${cells([])}  ${target}: ${brief(message)}` });
  }
  if (differences.length > most) lines.push({ text: `${cells([])}and ${differences.length - most} more` });
  if (differences.length) lines.push({ text: "" });
  for (const side of sides) {
    lines.push({ text: side.target.padEnd(nameWidth) + tallyOf(side) });
    for (const text of faultsOf(side).flatMap((fault) => fault.split(/\r?\n/)))
      lines.push({ text: " ".repeat(nameWidth) + text });
  }
  return lines;
}
