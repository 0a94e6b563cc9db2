// Ferry's own files on this machine. Only the user can read them, and a reader sees the old content or the new.
import { createHash, randomUUID } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { mkdir, readFile, rm, writeFile } from "node:fs/promises";
import path from "node:path";
import type { z } from "zod";
import { replaceFile } from "./replace";

/** The start of a text's SHA-256, in hex, for naming a file or folder after it. */
export function shortHash(text: string, length: number): string {
  return createHash("sha256").update(text).digest("hex").slice(0, length);
}

/** Undefined if it is damaged or of another version. */
export function parseStored<Value>(text: string, shape: z.ZodType<Value>): Value | undefined {
  try {
    return shape.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}

/** Undefined if it is missing, damaged or of another version. */
export function readJson<Value>(file: string, shape: z.ZodType<Value>): Value | undefined {
  try {
    return parseStored(readFileSync(file, "utf8"), shape);
  } catch {
    return undefined;
  }
}

export function writeJson(file: string, value: unknown): void {
  const draft = `${file}.${process.pid}`;
  writeFileSync(draft, JSON.stringify(value), { mode: 0o600 });
  replaceFile(draft, file);
}

/** "" if there is none. */
export function loadCache(file: string): Promise<string> {
  return readFile(file, "utf8").catch(() => "");
}

/** Losing a cache costs only time, so this never fails. */
export async function saveCache(file: string, text: string): Promise<void> {
  const draft = `${file}.${randomUUID()}`;
  try {
    await mkdir(path.dirname(file), { recursive: true, mode: 0o700 });
    await writeFile(draft, text, { mode: 0o600 });
    replaceFile(draft, file);
  } catch {
    await rm(draft, { force: true }).catch(() => undefined);
  }
}
