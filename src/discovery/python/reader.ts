// Reads a module's facts off its outline.
import type { Node } from "web-tree-sitter";
import type { Cell } from "../../project/notebook";
import { codeOfCells } from "../../project/notebookMagics";
import { childrenOf, type Expression, positionOf, readExpression, unknown } from "./expression";
import {
  type Binding,
  type ClassFacts,
  emptyFacts,
  type FunctionFacts,
  type ModuleFacts,
  type Scope,
  type StarImport,
} from "./facts";
import { readMentions } from "./mentions";
import { type Outline, type Parser, readOutline } from "./parser";
import { readUsedNames } from "./usedNames";

const neverAtImport = /^(False|0|(\w+\.)?TYPE_CHECKING)$/;
const mainGuard = /^__name__\s*==\s*["']__main__["']$/;
const makesFixtures =
  /\b(globals|locals|vars)\(\)(\[.*\]\s*=[^=]|\.update)|setattr\(\s*(sys\.modules|module)|pluginmanager\.(register|import_plugin)|register_fixture|parsefactories|^register\(/m;
const longLists = /^(pytest_plugins|pytestmark|collect_ignore(_glob)?|__all__|[A-Z_]*(PLUGINS|CHOICES))$/;

interface Place {
  scope: Scope;
  /** In an `else` or `except`, the line of its statement: what an earlier branch has bound since then stays. */
  branchOf?: number;
  conditional?: boolean;
}

function bind({ scope, branchOf = Infinity }: Place, name: string, binding: Binding): void {
  const earlier = scope.get(name);
  if (!earlier) scope.set(name, [binding]);
  else if ((earlier.at(-1)?.line ?? 0) < branchOf) earlier.push(binding);
}

function readParameters(list: Node | null): FunctionFacts["parameters"] {
  const parameters: FunctionFacts["parameters"] = [];
  for (const parameter of childrenOf(list)) {
    const node = parameter.type === "typed_parameter" ? parameter.firstNamedChild : parameter;
    if (node?.type === "identifier") parameters.push({ name: node.text, ...positionOf(node) });
  }
  return parameters;
}

class Reader {
  readonly facts: ModuleFacts;

  constructor(
    private readonly outline: Outline,
    source: string,
    private readonly isMain: boolean,
  ) {
    const hidesMarks = /\bmarks\s*=|\.add_marker\(/.test(source);
    this.facts = {
      ...emptyFacts(outline.fault),
      hidesMarks,
      hidesFixtures: makesFixtures.test(source),
      mentions: readMentions(source),
    };
    this.block(outline.root, { scope: this.facts.scope });
    if (/\.(addoption|addini)\b|pytest_generate_tests/.test(source)) this.hookCalls(source);
  }

  private hookCalls(source: string): void {
    // As in `add = parser.addoption`.
    const assigned = source.matchAll(/^[ \t]*(\w+) *=.*\.(addoption|addini)[ \t]*(?:#.*)?$/gm);
    const aliases = new Map([...assigned].map(([, alias, method]) => [alias, method]));
    for (const node of this.outline.root.descendantsOfType("call")) {
      const callee = node.childForFieldName("function");
      const method = callee?.childForFieldName("attribute")?.text ?? aliases.get(callee?.text) ?? "";
      if (!/^(addoption|addini|parametrize)$/.test(method) || /^[\w.]*\bmark\./.test(node.text)) continue;
      const call = readExpression(node);
      if (call.kind === "call") this.facts.hookCalls.push({ method, line: positionOf(node).line, call });
    }
  }

  private block(block: Node | null | undefined, place: Place): void {
    for (const node of block?.namedChildren ?? []) this.statement(node, place);
  }

  private statement(node: Node, place: Place): void {
    const line = node.startPosition.row + 1;
    switch (node.type) {
      case "function_definition":
      case "class_definition": {
        this.definition(node, line, [], place);
        return;
      }
      case "decorated_definition": {
        const children = childrenOf(node);
        const definition = children.pop();
        const decorators = children.map((decorator) => readExpression(decorator.firstNamedChild));
        if (definition) this.definition(definition, line, decorators, place);
        return;
      }
      case "import_statement":
      case "import_from_statement": {
        this.imports(node, line, place);
        return;
      }
      case "expression_statement": {
        this.expression(node.firstNamedChild, line, place);
        return;
      }
      case "delete_statement":
        for (const name of node.text.slice(3).split(","))
          bind(place, name.replace(/[\s()]/g, ""), { kind: "deleted", line });
        return;
      case "raise_statement":
        if (!place.conditional && /^raise\s+[\w.]*SkipTest\b/.test(node.text)) this.facts.skipped = true;
        return;
      case "if_statement":
      case "try_statement":
      case "with_statement":
      case "for_statement":
      case "match_statement":
      case "case_clause": {
        this.branches(node, line, { ...place, conditional: true });
        return;
      }
      case "block":
      case "ERROR": {
        this.block(node, place);
        return;
      }
    }
  }

  private branches(node: Node, line: number, place: Place): void {
    const bodyOf = (clause: Node): Node | undefined => {
      const condition = clause.childForFieldName("condition")?.text ?? "";
      if (neverAtImport.test(condition) || (!this.isMain && mainGuard.test(condition))) return undefined;
      return clause.namedChildren.find((child) => child.type === "block");
    };
    this.block(bodyOf(node), place);
    for (const clause of node.namedChildren) {
      if (!/^(elif|else|except|finally)_clause$/.test(clause.type)) continue;
      const isAlternative = node.type === "if_statement" || clause.type === "except_clause";
      this.block(bodyOf(clause), isAlternative ? { ...place, branchOf: line } : place);
    }
  }

  private definition(node: Node, firstLine: number, decorators: Expression[], place: Place): void {
    const identifier = node.childForFieldName("name");
    if (!identifier) return;
    // Python normalises identifiers, so the node id may differ from the spelling.
    const name = identifier.text.normalize("NFKC");
    const { line, column } = positionOf(identifier);
    const lastLine = (this.outline.lastRows.get(line - 1) ?? node.endPosition.row) + 1;
    if (node.type === "function_definition") {
      const parameters = readParameters(node.childForFieldName("parameters"));
      const first = decorators.length > 0 ? childrenOf(node.childForFieldName("body"))[0] : undefined;
      const opening = first?.type === "expression_statement" ? readExpression(first.firstNamedChild, 1) : unknown;
      const doc = opening.kind === "string" ? opening.value : "";
      bind(place, name, {
        kind: "function",
        name,
        line,
        column,
        firstLine,
        lastLine,
        decorators,
        parameters,
        doc,
      });
      return;
    }
    const scope: Scope = new Map();
    const facts: ClassFacts = { kind: "class", name, line, column, firstLine, lastLine, decorators, bases: [], scope };
    for (const base of childrenOf(node.childForFieldName("superclasses"))) {
      if (base.type !== "keyword_argument") facts.bases.push(readExpression(base));
      else if (base.text.startsWith("metaclass")) facts.metaclass = readExpression(base.childForFieldName("value"));
    }
    this.block(node.childForFieldName("body"), { scope, conditional: true });
    bind(place, name, facts);
  }

  private imports(node: Node, line: number, place: Place): void {
    const from = node.childForFieldName("module_name")?.text.replace(/\s/g, "");
    if (from !== undefined && node.text.endsWith("*")) this.facts.starImports.push({ line, module: from });
    for (const item of node.childrenForFieldName("name")) {
      const [name = "", alias] = item.text.split(/\s+as\s+/);
      const top = name.replace(/\..*/, "");
      if (from !== undefined) bind(place, alias ?? name, { kind: "import", line, module: from, member: name });
      else bind(place, alias ?? top, { kind: "import", line, module: alias ? name : top });
    }
  }

  private expression(node: Node | null, line: number, place: Place): void {
    const isSometimes = place.conditional === true && place.scope === this.facts.scope;
    const extend = (name: string, more: Expression): void => {
      // What is added on some machines only is unknown, except plugins: their fixtures are worth knowing either way.
      if (isSometimes && name !== "pytest_plugins") return;
      bind(place, name, {
        kind: "value",
        line,
        value: { kind: "sum", terms: [{ kind: "name", parts: [name] }, more] },
      });
    };
    if (node?.type === "assignment" || node?.type === "augmented_assignment") {
      const name = node.childForFieldName("left")?.text ?? "";
      const right = node.childForFieldName("right");
      if (!right || !/^\p{ID_Continue}+(\.__test__)?$/u.test(name)) return;
      // What hides tests on some machines only is passed over, since a target may run them.
      const hidesTests = name.startsWith("collect_ignore") || (name.endsWith("__test__") && right.type === "false");
      if (hidesTests && isSometimes) return;
      const value = readExpression(right, longLists.test(name) ? 5000 : 30);
      if (node.type === "assignment") bind(place, name, { kind: "value", line, value });
      else extend(name, value);
    } else if (node?.type === "call") {
      const text = node.text;
      if (!place.conditional && /^(pytest\.)?skip\(.*allow_module_level\s*=\s*True/s.test(text))
        this.facts.skipped = true;
      const [, name = "", method] = /^(\w+)\.(append|extend)\(/.exec(text) ?? [];
      if (!longLists.test(name)) return;
      const argument = readExpression(childrenOf(node.childForFieldName("arguments"))[0]);
      extend(name, method === "append" ? { kind: "list", items: [argument] } : argument);
    }
  }
}

/** `isMain` says that `__name__` is "__main__", as in a notebook. */
export function readFacts(parser: Parser, source: string, isMain = false): ModuleFacts {
  return readOutline(parser, source, (outline) => new Reader(outline, source, isMain).facts);
}

export function readNotebookFacts(parser: Parser, cells: Cell[]): ModuleFacts {
  const { python, magics } = codeOfCells(cells);
  const facts = readFacts(parser, python, true);
  const runs = magics
    .filter(({ name }) => name === "%run")
    .map(({ line, text, nested }): StarImport => ({ line, module: text, run: nested ? "maybe" : "always" }));
  const starImports = [...facts.starImports, ...runs].sort((a, b) => a.line - b.line);
  return { ...facts, starImports, cells: cells.map(({ first }) => ({ first })), usedNames: readUsedNames(python) };
}
