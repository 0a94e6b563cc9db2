// The bytes of ferry.yaml to a config. It needs the YAML parser and the schema, which take a while to load.
import path from "node:path";
import { FerryError } from "../protocol/error";
import { configFile, type FerryConfig } from "./config";
import { checkConfig } from "./configCheck";
import { readTree, type Refuse, type Tree } from "./configYaml";
import { type Decoded, decodeText } from "./text";

function refuser(root: string): Refuse {
  return (line, message) => {
    const open = { file: path.resolve(root, configFile), line };
    throw new FerryError("usage", `${configFile}, line ${line}: ${message}`, { open });
  };
}

function firstNonAscii(tree: Tree, key = ""): number | undefined {
  if (/\P{ASCII}/u.test(tree.kind === "scalar" ? key + tree.text : key)) return tree.line;
  if (tree.kind === "scalar") return undefined;
  const lines =
    tree.kind === "list"
      ? tree.items.map((item) => firstNonAscii(item))
      : [...tree.entries].map(([name, value]) => firstNonAscii(value, name));
  return lines.find((line) => line !== undefined);
}

export function treeOfText({ text, guessedAt }: Pick<Decoded, "text" | "guessedAt">, refuse: Refuse): Tree {
  const tree = readTree(text.replace(/\r\n?/g, "\n"), refuse);
  const ambiguous = guessedAt === undefined ? undefined : firstNonAscii(tree);
  if (ambiguous)
    refuse(ambiguous, "its letters are in a legacy encoding, and could be misread. Save the file as UTF-8.");
  return tree;
}

export function parseConfig(root: string, bytes: Buffer): FerryConfig {
  const refuse = refuser(root);
  return checkConfig(treeOfText(decodeText(bytes), refuse), refuse);
}
