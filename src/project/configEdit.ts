// Edits ferry.yaml by inserting text, so that everything else in it stays byte for byte.
import { writeFile } from "node:fs/promises";
import path from "node:path";
import { isMap, isNode, isScalar, type Node, stringify } from "yaml";
import { codeOf, FerryError, messageOf } from "../protocol/error";
import { configFile, parseConfig, readConfigBytes } from "./config";
import type { TargetConfig } from "./configSchema";
import { parseYaml } from "./configYaml";
import { decodeText, encodeText } from "./text";

function withTarget(text: string, name: string, target: TargetConfig): string {
  const eol = /\r\n|\n/.exec(text)?.[0] ?? "\n";
  const entry = { [name]: target };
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
  if (!isMap(top)) return insertBlock({ targets: entry }, text.length, 0, 2);
  const margin = columnOf(startOf(top));
  const nested = top.items.map((pair) => pair.value).find((value) => isMap(value) && !value.flow);
  const indent = nested ? Math.max(1, columnOf(startOf(nested)) - margin) : 2;
  const targets = top.items.find((pair) => isScalar(pair.key) && pair.key.value === "targets")?.value;
  if (!targets) {
    if (top.flow) return insertFlow({ targets: entry }, top, top.items.at(-1)?.value);
    return insertBlock({ targets: entry }, /^\.\.\.\s*$/m.exec(text)?.index ?? text.length, margin, indent);
  }
  if (isMap(targets)) {
    if (targets.flow) return insertFlow(entry, targets, targets.items.at(-1)?.value);
    const column = columnOf(startOf(targets));
    return insertBlock(entry, endOf(targets), column, Math.max(1, column - margin));
  }
  if (startOf(targets) === endOf(targets)) return insertBlock(entry, startOf(targets), margin + indent, indent);
  return text.slice(0, startOf(targets)) + flow(entry) + text.slice(endOf(targets));
}

/** Creates the file if there is none. Throws a `FerryError` and changes nothing if it is broken or has that name. */
export async function addTarget(root: string, name: string, target: TargetConfig): Promise<void> {
  const file = path.resolve(root, configFile);
  const open = { file, line: 1 };
  const bytes = await readConfigBytes(root);
  const before = Object.keys(parseConfig(root, bytes).targets ?? {});
  if (before.includes(name)) {
    throw new FerryError("usage", `${configFile} already has a target named "${name}". Choose another name.`, { open });
  }
  const saved = decodeText(bytes);
  // Whatever a legacy code page really is, Latin-1 carries its bytes through unchanged.
  const edited =
    saved.guessedAt === undefined
      ? encodeText(withTarget(saved.text, name, target), saved)
      : Buffer.from(withTarget(bytes.toString("latin1"), name, target), "latin1");
  const after = parseConfig(root, edited).targets ?? {};
  if (![...before, name].every((one) => Object.hasOwn(after, one))) {
    throw new FerryError("usage", `Cannot add "${name}" to ${configFile} as it is laid out. Add it by hand.`, { open });
  }
  await writeFile(file, edited).catch((error: unknown) => {
    throw new FerryError(
      "usage",
      `Cannot write ${file} (${codeOf(error) ?? messageOf(error)}). Check its permissions.`,
    );
  });
}
