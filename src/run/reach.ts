import path from "node:path";
import type { CollectionError } from "../protocol/events";

export function folderOf(file: string): string {
  return file.slice(0, Math.max(0, file.lastIndexOf("/")));
}

/** The file or folder whose tests an error keeps from being collected. */
export function reachOf({ file }: Pick<CollectionError, "file">): string {
  return ["conftest.py", "__init__.py"].includes(path.posix.basename(file)) ? folderOf(file) : file;
}
