// Holds a YAML tree to the schema, and puts its misfits into words.
import { z } from "zod";
import { configSchema, type FerryConfig } from "./configSchema";
import type { Refuse, Tree } from "./configYaml";
import { nearest } from "./nearest";

type Issue = z.core.$ZodIssue;
type Path = PropertyKey[];

function child(tree: Tree | undefined, key: PropertyKey): Tree | undefined {
  if (tree?.kind === "map") return tree.entries.get(String(key));
  return tree?.kind === "list" ? tree.items[Number(key)] : undefined;
}

const find = (tree: Tree, path: Path): Tree | undefined => path.reduce<Tree | undefined>(child, tree);

function valueOf(tree: Tree): unknown {
  if (tree.kind === "scalar") return tree.readings[0];
  if (tree.kind === "list") return tree.items.map(valueOf);
  return Object.fromEntries([...tree.entries].map(([key, value]) => [key, valueOf(value)]));
}

/** Of a union's alternatives, the one that got past the value's outer shape says the most. */
function innermost(issue: Issue): Issue[] {
  const isInner = (one: Issue): boolean => one.path.length > 0 || one.code === "unrecognized_keys";
  const branch = issue.code === "invalid_union" ? issue.errors.find((issues) => issues.some(isInner)) : undefined;
  return branch?.flatMap((inner) => innermost({ ...inner, path: [...issue.path, ...inner.path] })) ?? [issue];
}

/** Where the schema turned `True` into text, the text is what was typed. */
function keepTyped(tree: Tree, parsed: unknown): void {
  if (tree.kind === "scalar") {
    if (typeof parsed === "string" && typeof tree.readings[0] === "boolean") tree.readings = [tree.text];
  } else if (typeof parsed === "object" && parsed !== null) {
    for (const [key, value] of Object.entries(parsed)) {
      const inner = child(tree, key);
      if (inner) keepTyped(inner, value);
    }
  }
}

/** The schemas that may hold at a place, with wrappers taken off and unions narrowed by `type` where it fits. */
function alternatives(schema: z.core.$ZodType, tree: Tree | undefined): z.core.$ZodType[] {
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodDefault) return alternatives(schema.unwrap(), tree);
  if (schema instanceof z.ZodPipe) return alternatives(schema.in, tree);
  if (!(schema instanceof z.ZodUnion)) return [schema];
  const all = schema.options.flatMap((option) => alternatives(option, tree));
  const type = child(tree, "type");
  const fitting = all.filter((one) => type && typesOf(one).includes(valueOf(type)));
  return fitting.length > 0 ? fitting : all;
}

export const shapeOf = (schema: z.core.$ZodType): Record<string, z.core.$ZodType> =>
  schema instanceof z.ZodObject ? schema.shape : {};

function typesOf(schema: z.core.$ZodType): unknown[] {
  const { type } = shapeOf(schema);
  return type instanceof z.ZodLiteral ? [...type.values] : [];
}

export function schemasAt(tree: Tree, path: Path): z.core.$ZodType[] {
  const key = path.at(-1);
  if (key === undefined) return [configSchema];
  return schemasAt(tree, path.slice(0, -1)).flatMap((outer) => {
    const inner =
      outer instanceof z.ZodRecord
        ? outer.valueType
        : outer instanceof z.ZodArray
          ? outer.element
          : shapeOf(outer)[String(key)];
    return inner ? alternatives(inner, find(tree, path)) : [];
  });
}

const shapes: Record<string, string> = {
  array: "a list, as in [a, b]",
  object: "keys and values, as in { key: value }",
  record: "keys and values, as in { NAME: value }",
  string: "text",
  number: "a number",
  boolean: "true or false",
};

function suggest(word: string, known: string[]): string {
  const near = nearest(word, known);
  return near ? `Did you mean "${near}"?` : `Use one of: ${known.join(", ")}.`;
}

function nameOf(path: Path): string {
  const name = path.map((key) => (typeof key === "number" ? `[${key}]` : `.${String(key)}`)).join("");
  return name.slice(1) || "the file";
}

export interface Misfit {
  path: Path;
  message: string;
  /** The key is at fault rather than its value. */
  onKey?: boolean;
}

function explain(issue: Issue, tree: Tree): Misfit {
  const { path } = issue;
  const name = nameOf(path);
  const found = find(tree, path);
  const typed = found?.kind === "scalar" ? found.text : undefined;
  if (issue.code === "unrecognized_keys") {
    const key = issue.keys[0] ?? "";
    const known = schemasAt(tree, path).flatMap((schema) => Object.keys(shapeOf(schema)));
    const where = path.length > 0 ? ` in ${name}` : "";
    return { path: [...path, key], onKey: true, message: `unknown key "${key}"${where}. ${suggest(key, known)}` };
  }
  const types = path.at(-1) === "type" ? schemasAt(tree, path.slice(0, -1)).flatMap(typesOf).map(String) : [];
  if (types.length > 0) {
    const outer = path.slice(0, -1);
    const target = find(tree, outer);
    const mistyped = !found && target?.kind === "map" && nearest("type", target.entries.keys());
    if (mistyped) {
      const message = `unknown key "${mistyped}" in ${nameOf(outer)}. Did you mean "type"?`;
      return { path: [...outer, mistyped], onKey: true, message };
    }
    const message = typed
      ? `${name}: unknown type "${typed}". ${suggest(typed, types)}`
      : `${name} is missing. ${suggest("", types)}`;
    return { path, message };
  }
  if (issue.code === "invalid_key")
    return { path, onKey: true, message: `${name}: ${issue.issues[0]?.message ?? issue.message}.` };
  if (issue.code !== "custom" && (!found || typed === "")) {
    return { path, message: `${name} is ${found ? "empty" : "missing"}. Give it a value.` };
  }
  const wanted = [...new Set(schemasAt(tree, path).flatMap((schema) => shapes[schema._zod.def.type] ?? []))];
  if ((issue.code === "invalid_type" || issue.code === "invalid_union") && wanted.length > 0) {
    const shape = issue.code === "invalid_type" && issue.expected === "int" ? "a whole number" : wanted.join(" or ");
    const hint = found?.kind === "map" && wanted.includes("text") ? ' Put text that holds ": " in quotes.' : "";
    return { path, message: `${name} must be ${shape}.${hint}` };
  }
  return { path, message: `${name}: ${issue.message.replace(/\.$/, "")}.` };
}

/** A newer file's version explains its other misfits, and a mistyped key explains a missing one. */
const rank = (issue: Issue): number => (issue.path[0] === "version" ? 0 : issue.code === "unrecognized_keys" ? 1 : 2);

/** Every misfit, the most telling first. Leaves each scalar with the reading that fits. */
export function misfitsOf(tree: Tree): Misfit[] {
  // Keys that start with x- only hold anchors.
  if (tree.kind === "map") for (const key of tree.entries.keys()) if (key.startsWith("x-")) tree.entries.delete(key);
  for (;;) {
    const parsed = configSchema.safeParse(valueOf(tree));
    if (parsed.success) {
      keepTyped(tree, parsed.data);
      return [];
    }
    const issues = parsed.error.issues.flatMap(innermost);
    const misread = [...new Set(issues.map((issue) => find(tree, issue.path)))].flatMap((found) =>
      found?.kind === "scalar" && found.readings.length > 1 ? [found] : [],
    );
    for (const scalar of misread) scalar.readings = scalar.readings.slice(1);
    if (misread.length > 0) continue;
    return issues
      .sort((one, other) => rank(one) - rank(other))
      .flatMap((one): Issue[] =>
        one.code === "unrecognized_keys" ? one.keys.map((key) => ({ ...one, keys: [key] })) : [one],
      )
      .map((issue) => explain(issue, tree));
  }
}

export function checkConfig(tree: Tree, refuse: Refuse): FerryConfig {
  const [first] = misfitsOf(tree);
  if (first) refuse((find(tree, first.path) ?? find(tree, first.path.slice(0, -1)) ?? tree).line, first.message);
  return configSchema.parse(valueOf(tree));
}
