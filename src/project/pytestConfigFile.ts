// Reads one of pytest's config files.
import path from "node:path";
import { messageOf } from "../protocol/error";
import { isFile } from "./files";
import { splitWords } from "./pytestArgs";
import { readTextFile } from "./textFile";
import { parseToml } from "./toml";

/** In pytest's order of precedence. */
export const configNames = [
  "pytest.toml",
  ".pytest.toml",
  "pytest.ini",
  ".pytest.ini",
  "pyproject.toml",
  "tox.ini",
  "setup.cfg",
];

type Table = Record<string, unknown>;

export interface PytestConfig {
  /** Absolute. */
  file: string;
  values: Table;
  /** Why the file cannot be used. It has no values then. */
  problem?: string;
}

function parseIni(text: string): Table {
  const sections = new Map<string, Record<string, string>>();
  let section: Record<string, string> = {};
  let key: string | undefined;
  for (const line of text.split(/\r\n?|\n/)) {
    if (/^\s*([#;]|$)/.test(line)) continue;
    const header = /^\[([^#;]*)\]\s*([#;].*)?$/.exec(line)?.[1];
    const pair = /^([^\s=:][^=:]*?)\s*[=:](.*)$/.exec(line);
    if (header !== undefined) {
      sections.set(header, (section = {}));
      key = undefined;
    } else if (pair?.[1]) section[(key = pair[1])] = pair[2]?.trim() ?? "";
    else if (key !== undefined && /^\s/.test(line)) section[key] = `${section[key] ?? ""}\n${line.trim()}`;
    else throw new Error(`unexpected line "${line.trim()}"`);
  }
  return Object.fromEntries(sections);
}

function readDocument(file: string): Table {
  const text = readTextFile(file);
  return file.endsWith(".toml") ? parseToml(text) : parseIni(text);
}

function isTable(value: unknown): value is Table {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function tableAt(document: unknown, ...keys: string[]): Table | undefined {
  const found = keys.reduce((value, key) => (isTable(value) ? value[key] : undefined), document);
  return isTable(found) ? found : undefined;
}

function pytestSection(file: string): Table | undefined {
  const name = path.basename(file);
  const document = readDocument(file);
  if (/^\.?pytest\.(ini|toml)$/.test(name)) {
    if (!document.pytest && !Object.values(document).every(isTable)) throw new Error("put its options under [pytest]");
    return tableAt(document, "pytest") ?? {};
  }
  if (name.endsWith(".cfg")) {
    if (document.pytest && !document["tool:pytest"]) throw new Error("rename its [pytest] section to [tool:pytest]");
    return tableAt(document, "tool:pytest");
  }
  if (!name.endsWith(".toml")) return tableAt(document, "pytest");
  const { ini_options: ini, ...native } = tableAt(document, "tool", "pytest") ?? {};
  if (Object.keys(native).length === 0) {
    return tableAt(ini) ?? (name === "pyproject.toml" ? undefined : tableAt(document, "pytest"));
  }
  if (Object.keys(tableAt(ini) ?? {}).length === 0) return native;
  throw new Error("it has both [tool.pytest] and [tool.pytest.ini_options]; keep one");
}

/** Undefined when the file has nothing for pytest. A broken file counts as config, since pytest stops at it. */
export function readPytestConfig(file: string): PytestConfig | undefined {
  try {
    const values = pytestSection(file);
    return values && { file, values };
  } catch (error) {
    return { file, values: {}, problem: messageOf(error).split("\n")[0] };
  }
}

/** The config that pytest would take from this very folder. */
export function pytestConfigIn(folder: string): PytestConfig | undefined {
  for (const name of configNames) {
    const config = isFile(folder, name) && readPytestConfig(path.join(folder, name));
    if (config) return config;
  }
  return undefined;
}

export function wordsOf(value: unknown): string[] | undefined {
  if (Array.isArray(value)) return value.map(String);
  return typeof value === "string" ? splitWords(value) : undefined;
}
