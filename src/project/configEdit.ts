// Edits ferry.yaml by inserting text, so that everything else in it stays byte for byte.
import { writeFile } from "node:fs/promises";
import path from "node:path";
import { isDeepStrictEqual } from "node:util";
import { isMap, isNode, isScalar, type Node, stringify } from "yaml";
import { codeOf, FerryError, messageOf } from "../protocol/error";
import { configFile, maxConfigBytes, readConfigBytes } from "./config";
import { parseConfig } from "./configParse";
import type { Profile, TargetConfig } from "./configSchema";
import { parseYaml } from "./configYaml";
import { decodeText, encodeText } from "./text";

type Section = "targets" | "profiles";

function withEntry(text: string, section: Section, name: string, given: object): string {
  const eol = /\r\n|\n/.exec(text)?.[0] ?? "\n";
  const entry = { [name]: given };
  const columnOf = (at: number): number => at - (text.lastIndexOf("\n", at - 1) + 1);
  const startOf = (node: unknown): number => (isNode(node) ? (node.range?.[0] ?? 0) : 0);
  const endOf = (node: Node): number => node.range?.[1] ?? text.length;
  const flow = (value: unknown): string => stringify(value, { collectionStyle: "flow", lineWidth: 0 }).trim();

  /** Adds lines after the line that holds the character before `at`. */
  function insertBlock(value: unknown, at: number, column: number, indent: number): string {
    const lineEnd = text.indexOf("\n", Math.max(0, at - 1));
    const head = lineEnd < 0 ? text + (text && eol) : text.slice(0, lineEnd + 1);
    const lines = stringify(value, { indent, lineWidth: 0 }).trimEnd().split("\n");
    return head + lines.map((line) => " ".repeat(column) + line + eol).join("") + text.slice(head.length);
  }

  function insertFlow(value: unknown, map: Node, last: unknown): string {
    const at = isNode(last) ? endOf(last) : startOf(map) + 1;
    return (
      text.slice(0, at) + (isNode(last) ? `, ${flow(value).slice(2, -2)}` : flow(value).slice(1, -1)) + text.slice(at)
    );
  }

  const top = parseYaml(text).contents;
  if (!isMap(top)) return insertBlock({ [section]: entry }, text.length, 0, 2);
  const margin = columnOf(startOf(top));
  const nested = top.items.map((pair) => pair.value).find((value) => isMap(value) && !value.flow);
  const indent = nested ? Math.max(1, columnOf(startOf(nested)) - margin) : 2;
  const entries = top.items.find((pair) => isScalar(pair.key) && pair.key.value === section)?.value;
  if (!entries) {
    if (top.flow) return insertFlow({ [section]: entry }, top, top.items.at(-1)?.value);
    return insertBlock({ [section]: entry }, /^\.\.\.\s*$/m.exec(text)?.index ?? text.length, margin, indent);
  }
  if (isMap(entries)) {
    const old = entries.items.find((pair) => isScalar(pair.key) && String(pair.key.value) === name)?.value;
    if (isNode(old)) {
      const head = text.slice(0, startOf(old));
      const end = Math.max(head.length, text.slice(0, endOf(old)).trimEnd().length);
      const lines = stringify(given, { indent, lineWidth: 0 }).trimEnd().split("\n");
      const written = isMap(old) && !old.flow ? lines.join(eol + " ".repeat(columnOf(head.length))) : flow(given);
      return head + (head.endsWith(":") ? " " : "") + written + text.slice(end);
    }
    if (entries.flow) return insertFlow(entry, entries, entries.items.at(-1)?.value);
    const column = columnOf(startOf(entries));
    return insertBlock(entry, endOf(entries), column, Math.max(1, column - margin));
  }
  if (startOf(entries) === endOf(entries)) return insertBlock(entry, startOf(entries), margin + indent, indent);
  return text.slice(0, startOf(entries)) + flow(entry) + text.slice(endOf(entries));
}

async function save(root: string, section: Section, name: string, given: object): Promise<void> {
  const file = path.resolve(root, configFile);
  const open = { file, line: 1 };
  const bytes = await readConfigBytes(root);
  const refusal = (message: string): FerryError => new FerryError("usage", message, { open });
  const before = parseConfig(root, bytes);
  if (section === "targets" && Object.hasOwn(before.targets ?? {}, name)) {
    throw refusal(`${configFile} already has a target named "${name}". Choose another name.`);
  }
  const saved = decodeText(bytes);
  const entry = JSON.stringify({ [section]: { [name]: given } });
  if (saved.guessedAt === undefined ? !encodeText(saved.text, saved).equals(bytes) : /\P{ASCII}/u.test(entry)) {
    throw refusal(`Cannot add "${name}": ${configFile} has letters in a legacy encoding. Save it as UTF-8 first.`);
  }
  // Whatever a legacy code page really is, Latin-1 carries its bytes through unchanged.
  const edited =
    saved.guessedAt === undefined
      ? encodeText(withEntry(saved.text, section, name, given), saved)
      : Buffer.from(withEntry(bytes.toString("latin1"), section, name, given), "latin1");
  if (edited.length > maxConfigBytes) {
    throw refusal(`Cannot add "${name}": ${configFile} would be larger than ${maxConfigBytes / 1024} KB. Shorten it.`);
  }
  // An alias can carry an edit to other entries.
  const wanted = { ...before, [section]: { ...before[section], ...parseConfig(root, Buffer.from(entry))[section] } };
  if (!isDeepStrictEqual(parseConfig(root, edited), wanted)) {
    throw refusal(`Cannot add "${name}" to ${configFile} as it is laid out. Add it by hand.`);
  }
  await writeFile(file, edited).catch((error: unknown) => {
    throw new FerryError(
      "usage",
      `Cannot write ${file} (${codeOf(error) ?? messageOf(error)}). Check its permissions.`,
    );
  });
}

/** Creates the file if there is none. Throws a `FerryError` and changes nothing if it is broken or has that name. */
export function addTarget(root: string, name: string, target: TargetConfig): Promise<void> {
  return save(root, "targets", name, target);
}

/** As `addTarget`, but a profile of that name is replaced. */
export function saveProfile(root: string, name: string, profile: Profile): Promise<void> {
  return save(root, "profiles", name, profile);
}
