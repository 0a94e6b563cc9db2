// The names that a notebook calls or passes around. Found by scanning, since bodies are not parsed.
import { strings } from "./mentions";

const identifier = String.raw`\p{ID_Continue}+`;
// Comments, strings, imports, base lists, `super(Name` and attributes come first, so that their names are passed over.
const tokens = new RegExp(
  [
    "#.*",
    strings,
    String.raw`\bimport\s*\([^)]*|\bimport\b[^;\n]*`,
    String.raw`\bclass\s+${identifier}\s*(?:\([^)]*)?`,
    String.raw`\bsuper\s*\(\s*${identifier}`,
    String.raw`\.${identifier}`,
    String.raw`(${identifier})(?=(\.)?)`,
  ].join("|"),
  "gu",
);

export function readUsedNames(source: string): Set<string> {
  const used = new Set<string>();
  for (const [, name, dot] of source.matchAll(tokens)) if (name && !dot) used.add(name);
  return used;
}
