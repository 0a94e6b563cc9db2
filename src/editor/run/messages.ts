import * as vscode from "vscode";
import type { Failure, TestResult } from "../../protocol/events";
import { locate } from "../location";
import type { CellFailure } from "../notebook/marks";
import type { SavedCells } from "../notebook/saved";
import { firstLine } from "../plainText";
import { headline } from "../results/describe";

interface Place {
  file: string;
  line?: number;
}

/** A failure on its line, else on that of its `test`, with a diff where there are two values, and its stack. */
export function failureMessage(root: string, cells: SavedCells, failure: Failure, test?: Place): vscode.TestMessage {
  const { expected, actual, details } = failure;
  const location = placeOf(failure, test);
  const message =
    expected !== undefined && actual !== undefined
      ? vscode.TestMessage.diff(headline(failure), expected, actual)
      : new vscode.TestMessage(`${headline(failure)}\n\n${details}`.trimEnd());
  if (location) message.location = locate(root, location, cells.spot(location));
  message.stackTrace = failure.frames.map(({ label, file, line }) => {
    const at = file === undefined ? undefined : locate(root, { file, line }, cells.spot({ file, line }));
    return new vscode.TestMessageStackFrame(label, at?.uri, at?.range.start);
  });
  return message;
}

/** What the editor draws at the end of the test's own line, if one of these messages lies there. */
export function badgeOnLineOf(test: vscode.TestItem | undefined, messages: vscode.TestMessage[]): string | undefined {
  const own = messages.find(
    ({ location }) =>
      !location || (location.uri.path === test?.uri?.path && location.range.start.line === test.range?.start.line),
  );
  if (!own) return undefined;
  const { message, actualOutput, expectedOutput } = own;
  if (actualOutput === undefined || expectedOutput === undefined)
    return firstLine(typeof message === "string" ? message : message.value);
  return `${actualOutput.slice(0, 31)} != ${expectedOutput.slice(0, 31)}`;
}

/** The failures that lie in the cells of an .ipynb. */
export function cellFailures(cells: SavedCells, failures: Failure[], test?: Place): CellFailure[] {
  return failures.flatMap((failure) => {
    const place = placeOf(failure, test);
    const spot = place && cells.spot(place);
    const details = failure.details || failure.message;
    return spot ? [{ file: place.file, spot, headline: headline(failure), details }] : [];
  });
}

/** Every file in which a result names a line. */
export function filesOf({ failures = [], warnings = [] }: TestResult): string[] {
  const places = [
    ...failures.flatMap(({ location, frames }) => [location, ...frames]),
    ...warnings.map(({ location }) => location),
  ];
  return places.flatMap((place) => place?.file ?? []);
}

function placeOf(failure: Failure, test?: Place): Place | undefined {
  return placeInFixture(failure) ?? failure.location ?? test;
}

/** The line of the fixture that raised. One with `name=` has another label, but pytest calls it first. */
function placeInFixture({ fixture, frames }: Failure): Place | undefined {
  if (fixture === undefined) return undefined;
  const own = frames.flatMap(({ label, file, line }) => (file === undefined ? [] : [{ label, file, line }]));
  return own.find(({ label }) => label === fixture) ?? own.at(-1);
}
