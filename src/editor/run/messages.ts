import * as vscode from "vscode";
import type { Failure } from "../../protocol/events";
import { fileUri, locate } from "../location";
import { headline } from "../results/describe";

/** A failure on its line, with a diff where there are two values to compare, and its stack. */
export function failureMessage(root: string, failure: Failure, item: vscode.TestItem): vscode.TestMessage {
  const { expected, actual, details, location } = failure;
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
