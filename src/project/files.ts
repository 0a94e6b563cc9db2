// What is on disk. None of these throws.
import { type Stats, statSync } from "node:fs";
import path from "node:path";

export const packagingFiles = ["pyproject.toml", "setup.py", "setup.cfg"];

/** Follows symlinks. Undefined for whatever cannot be reached. */
export function statOf(file: string): Stats | undefined {
  try {
    return statSync(file, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

export function isFile(...parts: string[]): boolean {
  return statOf(path.join(...parts))?.isFile() ?? false;
}

export function isVirtualEnvironment(folder: string): boolean {
  return isFile(folder, "pyvenv.cfg") || isFile(folder, "conda-meta", "history");
}
