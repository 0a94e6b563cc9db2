// A test's result in words.
import type { CellPlace } from "../../project/notebook";
import type { CollectionError, Failure, Location, TestResult } from "../../protocol/events";
import { isFailure } from "../../protocol/outcome";
import { count, formatDuration } from "../../protocol/words";
import { firstLine } from "../plainText";

/** Says in which part of the test it happened, unless that is its body. */
export function headline({ phase, subtest, fixture, message }: Failure): string {
  if (subtest !== undefined) return `Subtest ${subtest}: ${message}`;
  if (phase === "call" || phase === "crash") return message;
  return `Error in ${phase}${fixture ? ` of fixture ${fixture}` : ""}: ${message}`;
}

/** The editor shows a message's first line, and a traceback names its exception last. */
export function causeFirst({ message }: CollectionError): string {
  const lines = message.split("\n");
  // A SyntaxError's place comes before it, indented.
  const isFlush = (line = ""): boolean => /^E {3}\S/.test(line);
  const raised = lines.findLast((line, at) => isFlush(line) && !isFlush(lines[at - 1]));
  return raised && raised !== lines[0] ? `${raised.slice(1).trim()}\n\n${message}` : message;
}

export function reasonOf({ failures, reason }: TestResult): string | undefined {
  const text = failures?.[0] ? headline(failures[0]) : reason;
  return text && firstLine(text).slice(0, 300);
}

export function notesOf({ subtests = [], reruns = 0, warnings = [] }: TestResult): string[] {
  const failed = subtests.filter(({ outcome }) => isFailure(outcome)).length;
  const notes = [];
  if (subtests.length > 0) notes.push(`${failed > 0 ? `${failed} of ` : ""}${count(subtests.length, "subtest")}`);
  if (reruns > 0) notes.push(count(reruns, "rerun"));
  if (warnings.length > 0) notes.push(count(warnings.length, "warning"));
  return notes;
}

/** What belongs in a test's own output; "" for a plain pass that printed nothing. */
export function outputOf(result: TestResult, inCell: (location: Location) => CellPlace | undefined): string {
  const at = (location: Location): string => {
    const place = inCell(location);
    return place ? `${location.file}, cell ${place.cell}, line ${place.line}` : `${location.file}:${location.line}`;
  };
  const lines = [
    ...(result.subtests ?? []).map(({ name, outcome }) => `subtest ${name}: ${outcome}`),
    ...(result.warnings ?? []).map(({ message, location }) =>
      location ? `warning at ${at(location)}: ${message}` : `warning: ${message}`,
    ),
    ...(result.failures ?? []).map(({ details }) => details),
    result.output ?? "",
  ].filter(Boolean);
  if (lines.length === 0 && result.outcome === "passed" && !result.reruns) return "";
  const outcome = result.reason ? `${result.outcome}: ${result.reason}` : result.outcome;
  const about = [formatDuration(result.duration), ...notesOf(result)].join(", ");
  return [`${result.id} ${outcome} (${about})`, ...lines].map((line) => `${line.trimEnd()}\n`).join("");
}
