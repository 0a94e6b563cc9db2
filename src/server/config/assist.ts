// Completion and hover in ferry.yaml, read off its schema.
import { type CompletionItem, CompletionItemKind, type Hover, type Position } from "vscode-languageserver/node";
import type { TextDocument } from "vscode-languageserver-textdocument";
import { z } from "zod";
import { maxConfigBytes } from "../../project/config";
import { schemasAt, shapeOf } from "../../project/configCheck";
import type { Tree } from "../../project/configYaml";
import type { Option } from "../../protocol/events";
import { rangeOf } from "./diagnostics";
import { outline, samePath, type Span } from "./outline";

type Schema = z.core.$ZodType;
type KnownOption = Pick<Option, "name" | "help">;
const cursor = "\uE002";

const plain = (text: string): string => text.replace(/[!-/:-@[-`{-~]/g, "\\$&");
const describe = (schema: Schema): string => z.globalRegistry.get(schema)?.description ?? "";

/** The fixed values that a schema takes, each with its description. */
function choices(schema: Schema): [string, string][] {
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodDefault) return choices(schema.unwrap());
  if (schema instanceof z.ZodPipe) return choices(schema.out);
  if (schema instanceof z.ZodUnion) return schema.options.flatMap(choices);
  if (schema instanceof z.ZodLiteral) return [...schema.values].map((value) => [String(value), describe(schema)]);
  const values = schema instanceof z.ZodEnum ? schema.options : schema instanceof z.ZodBoolean ? [true, false] : [];
  return values.map((value) => [String(value), ""]);
}

const fieldsAt = (tree: Tree, path: PropertyKey[]): [string, Schema][] =>
  schemasAt(tree, path).flatMap((schema) => Object.entries(shapeOf(schema)));

function fieldSchemas(tree: Tree, path: PropertyKey[]): Schema[] {
  return fieldsAt(tree, path.slice(0, -1)).flatMap(([name, schema]) => (name === path.at(-1) ? [schema] : []));
}

/** Of the maps whose keys the user names, only that of options takes a list as a value. */
function takesOptions(tree: Tree, path: PropertyKey[]): boolean {
  return schemasAt(tree, path).some((one) => one instanceof z.ZodRecord && z.safeParse(one.valueType, ["a"]).success);
}

const within = (span: Span | undefined, offset: number): boolean => !!span && span[0] <= offset && offset <= span[1];

export function configCompletion(
  document: TextDocument,
  position: Position,
  options: KnownOption[] = [],
): CompletionItem[] {
  const text = document.getText();
  if (text.length > maxConfigBytes) return [];
  const offset = document.offsetAt(position);
  const lineStart = document.offsetAt({ line: position.line, character: 0 });
  let start = offset;
  while (start > lineStart && /[\w-]/.test(text.charAt(start - 1))) start--;
  const end = offset + text.slice(offset).search(/[^\w-]|$/);
  const hasColon = /^["']?[ \t]*:/.test(text.slice(end));
  // A word alone on its line is a key that still lacks its colon.
  const colon = !hasColon && text.slice(lineStart, start).trim() === "" ? ": " : "";
  const { tree, places } = outline(text.slice(0, start) + cursor + colon + text.slice(end));
  const range = rangeOf(document, [start, end]);
  const item = (label: string, about: string, kind: CompletionItemKind, suffix = ""): CompletionItem => ({
    label,
    kind,
    documentation: { kind: "markdown", value: about },
    textEdit: { range, newText: label + suffix },
  });

  const parent = places.find(({ path }) => path.at(-1) === cursor)?.path.slice(0, -1);
  if (parent) {
    const fields = takesOptions(tree, parent)
      ? options.map(({ name, help }): [string, string] => [name, plain(help)])
      : fieldsAt(tree, parent).map(([name]): [string, string] => [name, about(tree, [...parent, name])]);
    return [...new Map(fields)]
      .filter(([name]) => !places.some(({ path }) => samePath(path, [...parent, name])))
      .map(([name, words]) => item(name, words, CompletionItemKind.Property, hasColon ? "" : ": "));
  }
  const place = places.find(({ value }) => within(value, start));
  const values = new Map(place ? fieldSchemas(tree, place.path).flatMap(choices) : []);
  return [...values].map(([value, text]) => item(value, text, CompletionItemKind.EnumMember));
}

function about(tree: Tree, path: PropertyKey[]): string {
  return [...new Set(fieldSchemas(tree, path).map(describe))].filter(Boolean).join("\n\n");
}

export function configHover(document: TextDocument, position: Position): Hover | null {
  const text = document.getText();
  if (text.length > maxConfigBytes) return null;
  const offset = document.offsetAt(position);
  const { tree, places } = outline(text);
  for (const { path, key, value } of places) {
    const span = [key, value].find((one) => within(one, offset));
    if (!span) continue;
    // The user's own names and list items are described by the key that holds them.
    const described = fieldSchemas(tree, path).length > 0 ? path : path.slice(0, -1);
    const words = schemasAt(tree, path).length > 0 ? about(tree, described) : "";
    return words ? { contents: { kind: "markdown", value: words }, range: rangeOf(document, span) } : null;
  }
  return null;
}
