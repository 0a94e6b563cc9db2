// The packaging files of one folder.
import path from "node:path";
import { isFile } from "../files";
import { readDocument } from "../pytestConfigFile";
import { textIfAny } from "../textFile";

export interface Documents {
  /** Absolute. */
  folder: string;
  pyproject: unknown;
  setupCfg: unknown;
  /** Its text. */
  setupPy: string | undefined;
}

export function readText(folder: string, name: string): string | undefined {
  return textIfAny(path.join(folder, name));
}

export function readDocuments(folder: string): Documents {
  const read = (name: string): unknown => {
    try {
      return isFile(folder, name) ? readDocument(path.join(folder, name)) : undefined;
    } catch {
      // pytest and the reader of dependencies both report a broken file.
      return undefined;
    }
  };
  return {
    folder,
    pyproject: read("pyproject.toml"),
    setupCfg: read("setup.cfg"),
    setupPy: readText(folder, "setup.py"),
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
