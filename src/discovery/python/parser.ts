// Parses the outline of a module. Function bodies are most of the text and hold no tests, so they are left out.
import { readFile } from "node:fs/promises";
import path from "node:path";
import { Language, type Node, Parser } from "web-tree-sitter";
import { splitStatements, type Statement, tooDeep } from "./statements";

export type { Parser };

export interface Outline {
  /** Rows and columns are those of the source. */
  root: Node;
  /** The row of a `def` or `class` to the last row of its body. */
  lastRows: Map<number, number>;
  fault?: { line: number; message: string };
}

let loading: Promise<Parser> | undefined;

/** `assets` is the folder that holds the two wasm files. */
export function loadParser(assets: string): Promise<Parser> {
  return (loading ??= (async () => {
    await Parser.init({ locateFile: () => path.join(assets, "web-tree-sitter.wasm") });
    const python = await Language.load(await readFile(path.join(assets, "tree-sitter-python.wasm")));
    return new Parser().setLanguage(python);
  })());
}

const definition = /^(?:async\s+)?(def|class)\s+([\p{ID_Continue}]+)/u;
const bodyOfInterest = /\.(addoption\b|addini\b|parametrize\()/;

function withoutBodies(statements: Statement[], lastRows: Map<number, number>): Statement[] {
  const kept: Statement[] = [];
  let decorators = "";
  for (let index = 0, statement; (statement = statements[index]); index++) {
    const [, keyword, name = ""] = definition.exec(statement.code) ?? [];
    let last = index;
    if (keyword) {
      while ((statements[last + 1]?.indent ?? 0) > statement.indent) last++;
      lastRows.set(statement.row, (statements[last] ?? statement).lastRow);
    }
    const body = keyword === "def" ? statements.slice(index + 1, last + 1) : [];
    const isHook = !name.startsWith("test") && body.some(({ code }) => bodyOfInterest.test(code));
    kept.push(statement);
    if (body[0] && !isHook) {
      const mayBeFixture = decorators.includes("fixture") || (decorators !== "" && !name.startsWith("test"));
      const hasDoc = mayBeFixture && !body[0].fault && /^[ru]?["'].*["']$/is.test(body[0].code);
      kept.push(hasDoc ? body[0] : { ...body[0], code: "0", lastRow: body[0].row, fault: undefined });
      index = last;
    }
    decorators = statement.code.startsWith("@") ? decorators + statement.code : "";
  }
  return kept;
}

function render(statements: Statement[]): string {
  let [text, row] = ["", 0];
  for (const statement of statements) {
    text += "\n".repeat(statement.row - row) + statement.margin + statement.code;
    row = statement.lastRow;
  }
  return `${text}\n`;
}

function withTree<T>(parser: Parser, text: string, read: (root: Node) => T): T {
  const tree = parser.parse(text);
  if (!tree) throw new Error("the parser has no language");
  try {
    return read(tree.rootNode);
  } finally {
    tree.delete();
  }
}

/** Puts around a statement whatever it needs to stand alone. */
function standalone(code: string): string {
  if (code.startsWith("@")) return `${code}\ndef f(): 0`;
  const whole = code.endsWith(":") ? `${code}\n  0` : code;
  if (/^(elif|else)\b/.test(code)) return `if 0: 0\n${whole}`;
  if (/^(except|finally)\b/.test(code)) return `try: 0\n${whole}`;
  if (/^try\b/.test(code)) return `${whole}\nfinally: 0`;
  if (/^match\b.*:$/s.test(code)) return `${code}\n  case 0: 0`;
  return /^case\b.*:$/s.test(code) ? `match 0:\n ${whole}` : whole;
}

/** Swaps each broken statement for a sound one, since tree-sitter's own recovery can swallow the definitions after it. */
function repair(parser: Parser, statements: Statement[]): Statement[] {
  return statements.flatMap((statement, index) => {
    const next = statements[index + 1];
    const isStray = statement.code.startsWith("@") && !/^(@|def\b|class\b|async\b)/.test(next?.code ?? "");
    const isBroken = (): boolean => withTree(parser, `${standalone(statement.code)}\n`, (root) => root.hasError);
    if (!statement.fault && !isStray && !isBroken()) return [statement];
    const [header, keyword] = definition.exec(statement.code) ?? [];
    const opensBlock = (next?.indent ?? 0) > statement.indent;
    const start = header ? `${header}${keyword === "def" ? "()" : ""}:` : opensBlock ? "if 1:" : "";
    const code = start && !opensBlock ? `${start} 0` : start;
    return [{ ...statement, code, lastRow: statement.row, fault: statement.fault ?? "invalid syntax" }];
  });
}

/** The tree lives only while `read` runs. */
export function readOutline<T extends object>(parser: Parser, source: string, read: (outline: Outline) => T): T {
  const text = source.replace(/^\uFEFF/, "").replace(/\r\n?/g, "\n");
  const statements = splitStatements(text);
  const lastRows = new Map<number, number>();
  const depth = tooDeep(statements);
  if (depth) return withTree(parser, "\n", (root) => read({ root, lastRows, fault: depth }));
  const kept = withoutBodies(statements, lastRows);
  const ifSound = (candidate: string, rows: Outline["lastRows"]): T | undefined =>
    withTree(parser, candidate, (root) => (root.hasError ? undefined : read({ root, lastRows: rows })));
  const suspect = statements.find(({ fault }) => fault);
  // The whole text gets the last word: an f-string may nest quotes in ways that the splitter cannot follow.
  const sound = (suspect ? undefined : ifSound(render(kept), lastRows)) ?? ifSound(text, new Map());
  if (sound) return sound;
  const repaired = repair(parser, kept);
  const first = suspect ?? repaired.find(({ fault }) => fault);
  const fault = first?.fault === undefined ? undefined : { line: first.row + 1, message: first.fault };
  return withTree(parser, render(repaired), (root) => read({ root, lastRows, fault }));
}
