import { type Diagnostic, DiagnosticSeverity, type Range } from "vscode-languageserver/node";
import type { TextDocument } from "vscode-languageserver-textdocument";
import { configFile, maxConfigBytes } from "../../project/config";
import { treeOfText } from "../../project/configParse";
import { misfitsOf } from "../../project/configCheck";
import { messageOf } from "../../protocol/error";
import { outline, samePath, type Span } from "./outline";

export const rangeOf = (document: TextDocument, [start, end]: Span): Range => ({
  start: document.positionAt(start),
  end: document.positionAt(end),
});

function lineRange(document: TextDocument, line: number): Range {
  const start = { line, character: 0 };
  const text = document.getText({ start, end: { line: line + 1, character: 0 } }).trimEnd();
  return { start: { line, character: text.length - text.trimStart().length }, end: { line, character: text.length } };
}

const problem = (range: Range, message: string): Diagnostic => ({
  range,
  message,
  severity: DiagnosticSeverity.Error,
  source: "Ferry",
});

/** Every misfit; or, in a file that is not YAML, the first fault. */
export function configDiagnostics(document: TextDocument): Diagnostic[] {
  const text = document.getText();
  if (Buffer.byteLength(text) > maxConfigBytes) {
    return [problem(lineRange(document, 0), `${configFile} is larger than ${maxConfigBytes / 1024} KB. Shorten it.`)];
  }
  let refusedAt = 1;
  try {
    const tree = treeOfText({ text }, (line, message) => {
      refusedAt = line;
      throw new Error(message);
    });
    const { places } = outline(text);
    const locate = (path: PropertyKey[], onKey = false): Range => {
      const place = places.find((one) => samePath(one.path, path));
      const span = onKey ? (place?.key ?? place?.value) : (place?.value ?? place?.key);
      if (span) return rangeOf(document, span);
      return path.length > 0 ? locate(path.slice(0, -1), true) : lineRange(document, 0);
    };
    return misfitsOf(tree).map(({ path, message, onKey }) => problem(locate(path, onKey), message));
  } catch (error) {
    return [problem(lineRange(document, refusedAt - 1), messageOf(error))];
  }
}
