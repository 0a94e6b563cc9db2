// Expressions as plain data, as far as discovery can use them.
import type { Node } from "web-tree-sitter";

/** `line` counts from 1; `column` from 0, in UTF-16 units. */
export interface Position {
  line: number;
  column: number;
}

export interface Call {
  kind: "call";
  callee: Expression;
  args: Expression[];
  keywords: Partial<Record<string, Expression>>;
}

export type Expression =
  | { kind: "constant"; value: number | boolean | null }
  | ({ kind: "string"; value: string } & Position)
  | { kind: "name"; parts: string[] }
  | { kind: "list"; items: Expression[] }
  /** `a + b`; also a list with `*b` in it. */
  | { kind: "sum"; terms: Expression[] }
  | Call
  | { kind: "unknown" };

export const unknown: Expression = { kind: "unknown" };

export function positionOf(node: Node): Position {
  const { row, column } = node.startPosition;
  return { line: row + 1, column };
}

export function childrenOf(node: Node | null | undefined): Node[] {
  return node?.namedChildren.filter((child) => child.type !== "comment" && child.type !== "line_continuation") ?? [];
}

const escapes: Partial<Record<string, string>> = {
  "\n": "",
  n: "\n",
  t: "\t",
  r: "\r",
  "\\": "\\",
  '"': '"',
  "'": "'",
};

function stringValue(source: string): string | undefined {
  const [, prefix = "", , body] = /^(\w*)("""|'''|"|')(.*)\2$/s.exec(source) ?? [];
  if (body === undefined || (/[ft]/i.test(prefix) && body.includes("{"))) return undefined;
  if (/r/i.test(prefix)) return body;
  return body.replace(/\\(x[\da-fA-F]{2}|u[\da-fA-F]{4}|U000[\da-fA-F]{5}|.)/gs, (whole, code: string) =>
    code.length > 1 ? String.fromCodePoint(parseInt(code.slice(1), 16)) : (escapes[code] ?? whole),
  );
}

function readCall(node: Node, read: (node: Node | null | undefined) => Expression): Call {
  const call: Call = { kind: "call", callee: read(node.childForFieldName("function")), args: [], keywords: {} };
  // The cases are the bulk of many test files, and only pytest can name them.
  const skipsCases = call.callee.kind === "name" && call.callee.parts.at(-1) === "parametrize";
  for (const argument of childrenOf(node.childForFieldName("arguments"))) {
    if (argument.type === "keyword_argument") {
      const name = argument.childForFieldName("name")?.text ?? "";
      call.keywords[name] = /^(argvalues|ids)$/.test(name) ? unknown : read(argument.childForFieldName("value"));
    } else call.args.push(skipsCases && call.args.length === 1 ? unknown : read(argument));
  }
  return call;
}

/** Reads at most `budget` nodes; the rest is unknown. */
export function readExpression(root: Node | null | undefined, budget = 500): Expression {
  const read = (node: Node | null | undefined): Expression => {
    if (!node || budget-- <= 0) return unknown;
    const type = node.type;
    switch (type) {
      case "identifier":
      case "attribute": {
        const text = node.text.replace(/\s+/g, "");
        return /^[\p{ID_Continue}.]+$/u.test(text) ? { kind: "name", parts: text.split(".") } : unknown;
      }
      case "string":
      case "concatenated_string": {
        const pieces = (type === "string" ? [node] : childrenOf(node)).map((piece) => stringValue(piece.text));
        return pieces.includes(undefined) ? unknown : { kind: "string", value: pieces.join(""), ...positionOf(node) };
      }
      case "integer":
      case "float":
      case "unary_operator": {
        const value = Number(node.text.replaceAll("_", ""));
        return Number.isFinite(value) ? { kind: "constant", value } : unknown;
      }
      case "true":
      case "false":
      case "none":
        return { kind: "constant", value: type === "none" ? null : type === "true" };
      case "list":
      case "tuple":
      case "set":
      case "expression_list": {
        if (node.namedChildCount > budget) return unknown;
        const items = childrenOf(node);
        if (!items.some((item) => item.type === "list_splat")) return { kind: "list", items: items.map(read) };
        const term = (item: Node): Expression =>
          item.type === "list_splat" ? read(item.firstNamedChild) : { kind: "list", items: [read(item)] };
        return { kind: "sum", terms: items.map(term) };
      }
      case "binary_operator":
        return node.childForFieldName("operator")?.type === "+"
          ? { kind: "sum", terms: childrenOf(node).map(read) }
          : unknown;
      case "parenthesized_expression":
        return read(childrenOf(node)[0]);
      case "subscript": {
        // `Contract[int]` stands for `Contract`, but `FILES[1:]` not for `FILES`.
        const [whole, index] = childrenOf(node);
        return /^(slice|integer|unary_operator)$/.test(index?.type ?? "") ? unknown : read(whole);
      }
      case "call":
        return readCall(node, read);
      default:
        return unknown;
    }
  };
  return read(root);
}
