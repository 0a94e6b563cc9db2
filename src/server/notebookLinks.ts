// The `%run` paths of a source notebook, as links.
import { type DocumentLink, Range } from "vscode-languageserver/node";
import { URI } from "vscode-uri";
import { isSourceNotebook, sourceCells } from "../project/notebook";
import { codeOfCells } from "../project/notebookMagics";
import { resolveRun, runTarget } from "../project/notebookRuns";

/** `file` and `root`, the project's folder, are absolute. */
export function notebookLinks(source: string, file: string, root: string): DocumentLink[] {
  if (!isSourceNotebook(source)) return [];
  const rows = source.split(/\r\n?|\n/);
  return codeOfCells(sourceCells(source)).magics.flatMap(({ name, text, line }) => {
    const written = name === "%run" ? runTarget(text) : undefined;
    const target = written && resolveRun(text, file, root).file;
    if (!written || !target) return [];
    // The path may stand on a later line.
    for (let row = line - 1; row < rows.length; row++) {
      const from = /^(?:# MAGIC)?\s*(?:%run)?/.exec(rows[row] ?? "")?.[0].length;
      const start = rows[row]?.indexOf(written, from) ?? -1;
      if (start >= 0)
        return { range: Range.create(row, start, row, start + written.length), target: URI.file(target).toString() };
    }
    return [];
  });
}
