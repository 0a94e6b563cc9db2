import * as vscode from "vscode";
import type { Failure } from "../../protocol/events";
import { fileUri, locate } from "../location";
import { headline } from "../results/describe";

/** A failure on its line, with a diff where there are two values to compare, and its stack. */
export function failureMessage(root: string, failure: Failure, item: vscode.TestItem): vscode.TestMessage {
  const { expected, actual, details } = failure;
  const location = placeInFixture(failure) ?? failure.location;
  const message =
    expected !== undefined && actual !== undefined
      ? vscode.TestMessage.diff(headline(failure), expected, actual)
      : new vscode.TestMessage(`${headline(failure)}\n\n${details}`.trimEnd());
  if (location) message.location = locate(root, location);
  else if (item.uri && item.range) message.location = new vscode.Location(item.uri, item.range);
  message.stackTrace = failure.frames.map(({ label, file, line = 1 }) =>
    file === undefined
      ? new vscode.TestMessageStackFrame(label)
      : new vscode.TestMessageStackFrame(label, fileUri(root, file), new vscode.Position(line - 1, 0)),
  );
  return message;
}

/** The line of the fixture that raised. One with `name=` has another label, but pytest calls it first. */
function placeInFixture({ fixture, frames }: Failure): { file: string; line?: number } | undefined {
  if (fixture === undefined) return undefined;
  const own = frames.flatMap(({ label, file, line }) => (file === undefined ? [] : [{ label, file, line }]));
  return own.find(({ label }) => label === fixture) ?? own.at(-1);
}
