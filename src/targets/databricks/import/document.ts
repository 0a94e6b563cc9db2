// Another tool's YAML or JSON file, read with the limits and encodings of ferry.yaml.
import { readFile, stat } from "node:fs/promises";
import path from "node:path";
import { maxConfigBytes } from "../../../project/config";
import { treeOfText } from "../../../project/configParse";
import type { Refuse, Tree } from "../../../project/configYaml";
import { decodeText } from "../../../project/text";
import { codeOf, FerryError, messageOf } from "../../../protocol/error";

/** Stands where a file has a Jinja expression, which Ferry never evaluates. */
export const jinja = "\uE002";

function hideJinja(text: string, refuse: Refuse): string {
  const lines = text.split(/\r\n?|\n/).map((line, index) => {
    if (line.trimStart().startsWith("#")) return "";
    if (line.includes("{%"))
      refuse(index + 1, "it has a Jinja statement, which Ferry does not evaluate. Add the target by hand.");
    // {{secrets/scope/key}} is Databricks' own reference to a secret.
    return line.replace(/\{#[^#]*#\}/g, "").replace(/\{\{(?!secrets\/)[^{}]*\}\}/g, jinja);
  });
  return lines.join("\n");
}

/** Undefined if there is no such file. `file` is relative to `root`. */
export async function readDocument(root: string, file: string, { templated = false } = {}): Promise<Tree | undefined> {
  const full = path.join(root, file);
  const refuse: Refuse = (line, message) => {
    throw new FerryError("usage", `${file}, line ${line}: ${message}`, { open: { file: full, line } });
  };
  let bytes: Buffer | undefined;
  try {
    const stats = await stat(full);
    if (stats.isFile() && stats.size <= maxConfigBytes) bytes = await readFile(full);
  } catch (error) {
    if (codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR") return undefined;
    throw new FerryError(
      "usage",
      `${file} cannot be read (${codeOf(error) ?? messageOf(error)}). Check its permissions.`,
      { config: "targets", orCreate: true },
    );
  }
  if (!bytes)
    throw new FerryError(
      "usage",
      `${file} is not a file of at most ${maxConfigBytes / 1024} KB. Add the target by hand.`,
      { config: "targets", orCreate: true },
    );
  const decoded = decodeText(bytes);
  return treeOfText(templated ? { ...decoded, text: hideJinja(decoded.text, refuse) } : decoded, refuse);
}

/** The first of these files that exists. */
export async function readFirst(
  root: string,
  files: string[],
  options?: { templated: boolean },
): Promise<{ file: string; tree: Tree } | undefined> {
  for (const file of files) {
    const tree = await readDocument(root, file, options);
    if (tree) return { file, tree };
  }
  return undefined;
}

export function at(tree: Tree | undefined, ...keys: string[]): Tree | undefined {
  return keys.reduce((outer, key) => (outer?.kind === "map" ? outer.entries.get(key) : undefined), tree);
}

export function textAt(tree: Tree | undefined, ...keys: string[]): string | undefined {
  const found = at(tree, ...keys);
  return found?.kind === "scalar" && found.readings[0] !== undefined && !["", "~"].includes(found.text)
    ? found.text
    : undefined;
}

export const entriesOf = (tree: Tree | undefined): [string, Tree][] => (tree?.kind === "map" ? [...tree.entries] : []);
export const itemsOf = (tree: Tree | undefined): Tree[] => (tree?.kind === "list" ? tree.items : []);
