// The packaging files of one folder.
import path from "node:path";
import { parseSetupCfg } from "../setupCfg";
import { textIfAny } from "../textFile";
import { parseToml } from "../toml";

export interface Documents {
  /** Absolute. */
  folder: string;
  pyproject: unknown;
  setupCfg: unknown;
  /** Its text, without the lines that are comments. */
  setupPy: string | undefined;
}

export function readText(folder: string, name: string): string | undefined {
  return textIfAny(path.join(folder, name));
}

function readPyproject(folder: string): unknown {
  try {
    return parseToml(readText(folder, "pyproject.toml") ?? "");
  } catch {
    // pytest and the reader of dependencies both report a broken file.
    return undefined;
  }
}

export function readDocuments(folder: string): Documents {
  return {
    folder,
    pyproject: readPyproject(folder),
    setupCfg: parseSetupCfg(readText(folder, "setup.cfg") ?? "").sections,
    setupPy: readText(folder, "setup.py")?.replace(/^[ \t]*#.*/gm, ""),
  };
}

export function entriesOf(value: unknown): [string, unknown][] {
  return typeof value === "object" && value !== null ? Object.entries(value) : [];
}

export function at(document: unknown, ...keys: string[]): unknown {
  return keys.reduce((value, key) => entriesOf(value).find(([name]) => name === key)?.[1], document);
}

export function textAt(document: unknown, ...keys: string[]): string | undefined {
  const value = at(document, ...keys);
  return typeof value === "string" ? value : undefined;
}

/** A TOML array, or the lines of an ini value. */
export function listOf(value: unknown): string[] {
  const items = typeof value === "string" ? value.split("\n") : entriesOf(value).map(([, item]) => item);
  return items.flatMap((item) => (typeof item === "string" && item.trim() ? [item.trim()] : []));
}

/** A TOML table of strings, or the `name = value` lines of an ini value. */
export function pairsOf(value: unknown): [string, string][] {
  if (typeof value !== "string") {
    return entriesOf(value).flatMap(([name, item]): [string, string][] =>
      typeof item === "string" ? [[name, item]] : [],
    );
  }
  return [...value.matchAll(/^([^=\n]*)=(.*)$/gm)].map(([, name = "", item = ""]) => [name.trim(), item.trim()]);
}
