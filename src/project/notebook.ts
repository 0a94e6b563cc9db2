// The two notebook formats, read as the agent's `notebook/document.py` reads them. Inside Ferry an .ipynb has flat
// lines: those of all its cells' sources, one after another. Only what users see speaks of cells.
import { closeSync, openSync, readSync, statSync } from "node:fs";
import path from "node:path";
import { messageOf } from "../protocol/error";
import { decodeText } from "./text";
import { readDecoded } from "./textFile";

export interface Cell {
  /** The flat line on which it starts. */
  first: number;
  /** Without `# MAGIC`. */
  lines: string[];
  /** The notebook's own language for code, whatever magic the cell has; `text` for Markdown and raw cells. */
  language: string;
}

/** Both count from 1, and Markdown cells count too. */
export interface CellPlace {
  cell: number;
  line: number;
}

const maxJupyterMegabytes = 200;
const databricksKey = "application/vnd.databricks.v1+notebook";
const head = Buffer.alloc(256);
const separator = /^# COMMAND -{10}\s*$/;
const mask = /^# MAGIC(?: |$)/;

export function isJupyter(file: string): boolean {
  return file.endsWith(".ipynb");
}

/** A module or a notebook. */
export function isCodeFile(file: string): boolean {
  return file.endsWith(".py") || isJupyter(file);
}

export function isSourceNotebook(text: string): boolean {
  return /^\uFEFF?# Databricks notebook source[ \t]*(?:[\r\n]|$)/.test(text);
}

/** Reads only the start of a .py. */
export function isNotebookFile(file: string): boolean {
  if (!file.endsWith(".py")) return isJupyter(file);
  let handle: number | undefined;
  try {
    handle = openSync(file, "r");
    const start = head.subarray(0, readSync(handle, head));
    return start.subarray(0, 4).includes("#") && isSourceNotebook(decodeText(start).text);
  } catch {
    return false;
  } finally {
    if (handle !== undefined) closeSync(handle);
  }
}

/** Notebooks go by their name alone, whatever pytest's `python_files` says. */
export function hasTestName(file: string): boolean {
  const { name, dir } = path.parse(file);
  return /^test_|_test$/i.test(name) && path.basename(dir) !== ".ipynb_checkpoints";
}

/** False for blank lines and comments. */
export function isCode(line: string): boolean {
  return /^\s*[^\s#]/.test(line);
}

/** Python that follows a cell's `# MAGIC` lines becomes a cell of its own. */
function unmask(first: number, lines: string[]): Cell[] {
  const code = lines.findIndex(isCode);
  const end = code < 0 ? lines.length : code;
  const bare = lines.slice(0, end).map((line) => (mask.test(line) ? line.replace(mask, "") : ""));
  if (!bare.some((line) => /^\s*[%!]/.test(line))) return [{ first, lines, language: "python" }];
  return [
    { first, lines: bare, language: "python" },
    { first: first + end, lines: lines.slice(end), language: "python" },
  ];
}

export function sourceCells(text: string): Cell[] {
  const lines = text.split(/\r\n?|\n/);
  const starts = [0, ...lines.flatMap((line, index) => (separator.test(line) ? [index] : []))];
  return starts.flatMap((start, index) => unmask(start + 1, lines.slice(start, starts[index + 1])));
}

function malformed(cause: string): Error {
  return new Error(`it is not a valid .ipynb notebook: ${cause}`);
}

function field(value: unknown, key: string): unknown {
  return typeof value === "object" && value !== null ? Reflect.get(value, key) : undefined;
}

/** Jupyter writes with Python, whose JSON has `NaN` and `Infinity`. */
function withoutNaN(json: string): string {
  let inString = false;
  return json.replace(/\\.|"|NaN|-?Infinity/g, (token) => {
    if (token === '"') inString = !inString;
    return inString || token === '"' || token.startsWith("\\") ? token : "null";
  });
}

function parseJson(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch (error) {
    const lenient = /NaN|Infinity/.test(json) ? withoutNaN(json) : json;
    if (lenient !== json) return parseJson(lenient);
    throw malformed(`its JSON is malformed (${messageOf(error).replace(/\s+/g, " ")})`);
  }
}

/** What an .ipynb holds but for its outputs. */
export interface Jupyter {
  language: string;
  cells: { type: string; source: string; json: unknown }[];
  json: unknown;
}

/** Throws when it is malformed, with a cause that can follow "Cannot read FILE: ". */
export function parseJupyter(text: string): Jupyter {
  const json = parseJson(text.replace(/^\uFEFF/, ""));
  const listed = field(json, "cells");
  if (!Array.isArray(listed)) throw malformed("it has no list of `cells`, as nbformat 4 and later have");
  const cells = listed.map((cell: unknown, index) => {
    const [type, source = ""] = [field(cell, "cell_type"), field(cell, "source")];
    const parts: unknown[] = Array.isArray(source) ? source : [source];
    if (typeof type !== "string" || !parts.every((part) => typeof part === "string"))
      throw malformed(`cell ${index + 1} needs a \`cell_type\`, and text as its \`source\``);
    return { type, source: parts.join(""), json: cell };
  });
  const language = field(field(field(json, "metadata"), databricksKey), "language");
  return { language: typeof language === "string" && language ? language.toLowerCase() : "python", cells, json };
}

/** `type` is nbformat's: `code`, `markdown` or `raw`. */
export function cellsOf(sources: readonly { type: string; source: string }[], language = "python"): Cell[] {
  let next = 1;
  return sources.map(({ type, source }) => {
    // Python would count a lone carriage return as a line.
    const lines = source.replaceAll("\r\n", "\n").replaceAll("\r", " ").split("\n");
    const first = next;
    next += lines.length;
    return { first, lines, language: type === "code" ? language : "text" };
  });
}

/** Throws as `parseJupyter` does. */
export function jupyterCells(text: string): Cell[] {
  const { cells, language } = parseJupyter(text);
  return cellsOf(cells, language);
}

export function checkJupyterSize(bytes: number): void {
  if (bytes > maxJupyterMegabytes * 2 ** 20)
    throw new Error(`it is larger than ${maxJupyterMegabytes} MB. Clear its outputs and save it`);
}

/** The cells of a file in either format; undefined for a file that is no notebook. Throws when it cannot be read. */
export function readCells(file: string): Cell[] | undefined {
  if (!isCodeFile(file)) return undefined;
  checkJupyterSize(statSync(file).size);
  const { text } = readDecoded(file, maxJupyterMegabytes);
  if (isJupyter(file)) return jupyterCells(text);
  return isSourceNotebook(text) ? sourceCells(text) : undefined;
}

/** Where a flat line of an .ipynb is. Undefined when it has no cells. */
export function placeOf(cells: readonly Pick<Cell, "first">[], line: number): CellPlace | undefined {
  const index = Math.max(
    cells.findLastIndex(({ first }) => first <= line),
    0,
  );
  const cell = cells[index];
  return cell && { cell: index + 1, line: line - cell.first + 1 };
}

/** `a.py:7`, or `a.ipynb, cell 2, line 3`. */
export function describeLine(file: string, line: number, cells: readonly Pick<Cell, "first">[] = []): string {
  if (!isJupyter(file)) return `${file}:${line}`;
  const place = placeOf(cells, line);
  return place ? `${file}, cell ${place.cell}, line ${place.line}` : file;
}

export function flatLine(cells: readonly Pick<Cell, "first">[], { cell, line }: CellPlace): number | undefined {
  const first = cells[cell - 1]?.first;
  return first === undefined ? undefined : first + line - 1;
}
