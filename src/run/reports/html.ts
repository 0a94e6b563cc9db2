// A folder of pages that need no script and no network.
import { mkdir, readdir, rm, writeFile } from "node:fs/promises";
import path from "node:path";
import { type Cell, isJupyter } from "../../project/notebook";
import { shortHash } from "../../project/stored";
import type { FileCoverage } from "../../protocol/events";
import { count } from "../../protocol/words";
import { Cells } from "./cells";
import {
  type Count,
  coverageTotals,
  type CoverageTotals,
  describeBranch,
  sourceLines,
  type Statement,
  statementsOf,
} from "./coverageLines";
import { htmlStyle } from "./htmlStyle";
import { escapeMarkup } from "./markup";

const keywords =
  "False|None|True|and|as|assert|async|await|break|class|continue|def|del|elif|else|except|finally|for|from|global|" +
  "if|import|in|is|lambda|nonlocal|not|or|pass|raise|return|try|while|with|yield";
const tokens = new RegExp(
  String.raw`(#.*|"""[^]*?"""|'''[^]*?'''|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|\b(?:${keywords})\b)`,
);

/** Each line as HTML. */
function highlight(source: string[]): string[] {
  const pieces = source.join("\n").split(tokens);
  const marked = pieces.map((piece, index) => {
    if (index % 2 === 0) return escapeMarkup(piece);
    const kind = piece.startsWith("#") ? "comment" : /^["']/.test(piece) ? "string" : "keyword";
    return escapeMarkup(piece).replace(/[^\n]+/g, (part) => `<span class="${kind}">${part}</span>`);
  });
  return marked.join("").split("\n");
}

const ownPage = /\.[0-9a-f]{10}\.ferry\.html$/;

function pageName(file: string): string {
  const hash = shortHash(file, 10);
  return `${path.posix.basename(file).replace(/\W/g, "_").slice(0, 80)}.${hash}.ferry.html`;
}

const share = ({ covered, total }: Count): string => (total > 0 ? `${covered} / ${total}` : "–");
const bar = (percent: number): string => `<span class="bar"><i style="width:${percent}%"></i></span>`;

function page(title: string, lead: string, { lines, branches, percent }: CoverageTotals, body: string): string {
  const facts = [lead, `${lines.covered} of ${lines.total} lines run`];
  if (branches.total > 0) facts.push(`${branches.covered} of ${branches.total} branches taken`);
  return `<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeMarkup(title)}: ${percent}%</title><style>${htmlStyle}</style>
<header><div><div><h1>${escapeMarkup(title)}</h1><p>${facts.join(" · ")}</p></div>
<strong>${bar(percent)}${percent}%</strong></div></header>
<main>${body}</main></html>
`;
}

/** `source` starts at line `first`, and the note counts lines from there. */
function markOf(statement: Statement | undefined, source: string[], first: number): { kind: string; note: string } {
  if (!statement) return { kind: "", note: "" };
  if (!statement.hit) return { kind: "missed", note: "not run" };
  const inCell = (line: number): number => line - first + 1;
  const untaken = statement.branches
    .filter((way) => !way.taken)
    .map(({ to }) => describeBranch(inCell(statement.line), to > 0 ? inCell(to) : -Math.max(1, inCell(-to)), source));
  return untaken.length > 0 ? { kind: "partial", note: `did not ${untaken.join(" or ")}` } : { kind: "run", note: "" };
}

/** A file that is no .ipynb is one cell. */
function cellsIn(root: string, file: string): Cell[] | undefined {
  if (isJupyter(file)) return new Cells(root).of(file);
  const lines = sourceLines(root, file);
  return lines && [{ first: 1, lines, language: "python" }];
}

function filePage(file: FileCoverage, cells: Cell[] | undefined): string {
  const statements = new Map(statementsOf(file).map((statement) => [statement.line, statement]));
  const rowsOf = ({ first, lines, language }: Cell): string[] =>
    (language === "python"
      ? highlight(lines)
      : lines.map((text) => `<span class="comment">${escapeMarkup(text)}</span>`)
    ).map((code, index) => {
      const line = first + index;
      const { kind, note } = markOf(statements.get(line), lines, first);
      const remark = note && `<small>${escapeMarkup(note)}</small>`;
      return `<tr id="L${line}" class="${kind}"><th><a href="#L${line}">${index + 1}</a></th><td>${remark}${code}</td></tr>`;
    });
  const rows = cells?.flatMap((cell, index) => [
    ...(isJupyter(file.file) ? [`<tr class="cell"><td colspan="2">Cell ${index + 1}</td></tr>`] : []),
    ...rowsOf(cell),
  ]);
  const body = rows
    ? `<table class="source">\n${rows.join("\n")}\n</table>`
    : "<p>This file is no longer in the project.</p>";
  return page(file.file, '<a href="index.html">All files</a>', coverageTotals([file]), body);
}

function indexPage(files: FileCoverage[], root: string): string {
  const rows = files.map((file) => {
    const { lines, branches, percent } = coverageTotals([file]);
    const link = `<a href="${pageName(file.file)}">${escapeMarkup(file.file)}</a>`;
    const cells = [link, share(lines), share(branches), `${bar(percent)}<b>${percent}%</b>`];
    return `<tr>${cells.map((cell) => `<td>${cell}</td>`).join("")}</tr>`;
  });
  const head = "<thead><tr><th>File</th><th>Lines</th><th>Branches</th><th>Coverage</th></tr></thead>";
  const table = `<table class="files">${head}<tbody>\n${rows.join("\n")}\n</tbody></table>`;
  const lead = count(files.length, "file");
  return page(`Coverage of ${path.basename(root)}`, lead, coverageTotals(files), table);
}

/** Replaces the pages of an earlier export, and leaves the folder's other files alone. */
export async function writeHtml(files: FileCoverage[], root: string, folder: string): Promise<void> {
  await mkdir(folder, { recursive: true });
  for (const name of await readdir(folder)) if (ownPage.test(name)) await rm(path.join(folder, name));
  for (const file of files) {
    await writeFile(path.join(folder, pageName(file.file)), filePage(file, cellsIn(root, file.file)));
  }
  await writeFile(path.join(folder, "index.html"), indexPage(files, root));
}
