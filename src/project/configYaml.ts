// YAML text -> a tree that knows its lines and what was typed.
import {
  type Alias,
  type Document,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  type Node,
  parseDocument,
  Parser,
  type Scalar,
  visit,
} from "yaml";
import { mixedEncodings } from "./text";

export type Tree = { line: number } & (
  | { kind: "map"; entries: Map<string, Tree> }
  | { kind: "list"; items: Tree[] }
  /** `readings` holds what the text may mean, likeliest first: `3.10` is text or a number, nothing is {} or "". */
  | { kind: "scalar"; text: string; readings: unknown[] }
);

/** Throws the error for a line of the file. */
export type Refuse = (line: number, message: string) => never;

const maxValues = 20_000;
const maxDepth = 32;

const hints: Record<string, string> = {
  TAB_AS_INDENT: "Indent with spaces.",
  BAD_DQ_ESCAPE: "Put a path with backslashes in single quotes.",
  BLOCK_AS_IMPLICIT_KEY: 'Check the indentation, and put a value that holds ": " in quotes.',
  MULTIPLE_DOCS: "Remove the second ---.",
  TAG_RESOLVE_FAILED: "Put a value that starts with ! in quotes.",
};

/** Inside [ ] or { }, YAML would take the braces of `${env:NAME}` for its own. Offsets stay as they are. */
const hideBraces = (text: string): string => text.replace(/\$\{([\w:]+)\}/g, "$\uE000$1\uE001");
const showBraces = (text: string): string => text.replace(/\$\uE000([\w:]+)\uE001/g, "${$1}");

export function parseYaml(text: string, lineCounter = new LineCounter()): Document.Parsed {
  return parseDocument(hideBraces(text), { lineCounter, uniqueKeys: false, prettyErrors: false });
}

function readingsOf({ value, source = "" }: Scalar, key: string): unknown[] {
  if (typeof value === "string") return [showBraces(value)];
  if (typeof value === "boolean") return [value, source];
  if (typeof value === "number") return String(value) === source ? [value, source] : [source, value];
  if (value !== null) return [source];
  if (source === "") return key.startsWith("-") ? [true] : [undefined, {}, ""];
  return source === "~" ? [source, undefined, {}] : [undefined, {}, source];
}

/** Stops at the first token that lies too deep. Building the document would take long, and overflow the stack. */
function checkDepth(text: string, refuse: Refuse): void {
  const parser = new Parser();
  for (const token of new Lexer().lex(hideBraces(text))) {
    Array.from(parser.next(token));
    // The stack also holds the document and the value being read.
    if (parser.stack.length > maxDepth + 2) {
      const line = text.slice(0, parser.offset).split("\n").length;
      refuse(line, `it is nested over ${maxDepth} levels deep. Check the indentation and brackets there.`);
    }
  }
}

/** Resolves aliases and merge keys. */
export function readTree(text: string, refuse: Refuse): Tree {
  const lines = new LineCounter();
  const targets = new Map<Alias, Node | undefined>();
  const mixed = mixedEncodings(text);
  if (mixed) refuse(mixed.line, `it ${mixed.cause}.`);
  checkDepth(text, refuse);
  const document = parseYaml(text, lines);
  const problem = document.errors[0] ?? document.warnings.find((warning) => warning.code === "TAG_RESOLVE_FAILED");
  if (problem) {
    const cause = problem.code === "MULTIPLE_DOCS" ? "It holds several documents" : showBraces(problem.message);
    const hint = hints[problem.code] ?? "Check the indentation, brackets and quotes there.";
    refuse(lines.linePos(Math.min(problem.pos[0], text.trimEnd().length)).line, `not valid YAML. ${cause}. ${hint}`);
  }
  const anchors = new Map<string, Node>();
  visit(document, {
    Node(_, node) {
      if (isAlias(node)) targets.set(node, anchors.get(node.source));
      else if (node.anchor) anchors.set(node.anchor, node);
    },
  });

  let values = 0;
  const lineOf = (node: Node): number => lines.linePos(node.range?.[0] ?? 0).line;

  function read(node: unknown, key: string, line: number, depth: number): Tree {
    if (++values > maxValues || depth > maxDepth) {
      refuse(
        line,
        `with its aliases expanded, it has over ${maxValues} values or ${maxDepth} levels. Use fewer aliases.`,
      );
    }
    if (isAlias(node)) {
      const unknown = `*${node.source} names no anchor above it. If it is a pattern, put it in quotes.`;
      return read(targets.get(node) ?? refuse(lineOf(node), unknown), key, line, depth + 1);
    }
    if (isSeq<Node>(node)) {
      const filled = node.items.filter((item) => !isScalar(item) || item.value !== null || item.source !== "");
      return { kind: "list", line, items: filled.map((item) => read(item, "", lineOf(item), depth + 1)) };
    }
    if (isMap<Node>(node)) {
      const own = new Map<string, Tree>();
      for (const pair of node.items) {
        const at = lineOf(pair.key);
        const name = read(pair.key, "", at, depth + 1);
        if (name.kind !== "scalar") refuse(at, "a key must be plain text. Put a value that holds { } in quotes.");
        const first = own.get(name.text);
        if (first) refuse(at, `"${name.text}" is already set on line ${first.line}. Remove or rename one of the two.`);
        own.set(name.text, read(pair.value, name.text, at, depth + 1));
      }
      const merged = own.get("<<");
      own.delete("<<");
      for (const base of merged?.kind === "list" ? merged.items : merged ? [merged] : []) {
        if (base.kind !== "map") refuse(base.line, "<< merges only keys and values. Give it an alias of those.");
        for (const [name, value] of base.entries) if (!own.has(name)) own.set(name, value);
      }
      return { kind: "map", line, entries: own };
    }
    if (!isScalar(node))
      return { kind: "scalar", line, text: "", readings: key.startsWith("-") ? [true] : [undefined, {}, ""] };
    return { kind: "scalar", line, text: showBraces(node.source ?? ""), readings: readingsOf(node, key) };
  }
  return read(document.contents, "", 1, 0);
}
