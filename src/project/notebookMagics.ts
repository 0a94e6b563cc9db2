// Tells a notebook's Python from its magics, as the agent's `notebook/magics.py` does.
import { type Cell, isCode } from "./notebook";

export interface Magic {
  name: "%run" | "%pip";
  /** What follows the name, continuation lines included. */
  text: string;
  line: number;
  /** Inside a block, so it may never run. */
  nested: boolean;
}

export interface NotebookCode {
  /** Line for line. Magics and cells in other languages are blank. */
  python: string;
  magics: Magic[];
}

const magicLine = /^(\s*)(%%?[A-Za-z][\w.-]*|!pip3?(?=\s)|!(?!=))(.*)/s;
/** These leave the rest of their cell to Python. */
const lineMagic = /^(%(run|pip|restart_python|autoreload|matplotlib|(re)?load_ext)|!pip3?)$/;

/** What a line leaves open for the next. */
interface Open {
  quote: string;
  depth: number;
  continued: boolean;
}

function after(line: string, { quote, depth }: Open): Open {
  for (const [token] of line.matchAll(/\\.|"""|'''|["'#()[\]{}]/g)) {
    if (quote) quote = token.startsWith(quote) ? "" : quote;
    else if (token === "#") return { quote, depth, continued: false };
    else if (/^["']/.test(token)) quote = token;
    else if ("([{".includes(token)) depth++;
    else if (")]}".includes(token)) depth = Math.max(0, depth - 1);
  }
  const continued = line.endsWith("\\");
  return { quote: quote.length === 3 || continued ? quote : "", depth, continued };
}

/** A `%` is a magic only where a statement starts. */
function takeLineMagics(lines: string[], first: number, magics: Magic[]): void {
  let open: Open = { quote: "", depth: 0, continued: false };
  for (const [index, line] of lines.entries()) {
    const startsStatement = !open.quote && open.depth === 0 && !open.continued;
    const [, indent = "", name, rest = ""] = (startsStatement ? magicLine.exec(line) : null) ?? [];
    if (name === undefined) {
      open = after(line, open);
      continue;
    }
    let text = rest;
    for (let later = index + 1, next; (next = lines[later]?.trim()) !== undefined; later++) {
      const belongsToRun = name === "%run" && (!text.trim() || /^(\$|$)/.test(next));
      if (!belongsToRun && !text.endsWith("\\")) break;
      text = `${text.replace(/\\$/, "")} ${next}`;
      lines[later] = "";
    }
    lines[index] = indent && `${indent}pass`;
    const kind = name.replace(/^!pip3?/, "%pip");
    if (kind === "%run" || kind === "%pip")
      magics.push({ name: kind, text, line: first + index, nested: indent !== "" });
  }
}

function translate({ first, lines: written, language }: Cell, magics: Magic[]): string[] {
  const start = written.findIndex(isCode);
  const [, , magic, rest = ""] = magicLine.exec(written[start] ?? "") ?? [];
  const name = magic?.replace("%%", "%") ?? `%${language}`;
  const isPython = name === "%python" || name === "%py";
  if (start < 0 || language === "text" || !(isPython || lineMagic.test(name))) return written.map(() => "");
  const bare = isPython && magic ? written.with(start, rest.trimStart()) : written;
  // As in IPython, a cell may be indented as a whole.
  const indent = /^\s*/.exec(bare.find(isCode) ?? "")?.[0] ?? "";
  const lines = bare.map((line) => (line.startsWith(indent) ? line.slice(indent.length) : line));
  if (lines.some((line) => magicLine.test(line))) takeLineMagics(lines, first, magics);
  return lines;
}

export function codeOfCells(cells: readonly Cell[]): NotebookCode {
  const magics: Magic[] = [];
  return { python: cells.flatMap((cell) => translate(cell, magics)).join("\n"), magics };
}
