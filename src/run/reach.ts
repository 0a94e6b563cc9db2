import path from "node:path";
import { folderOf } from "../project/paths";
import type { CollectionError } from "../protocol/events";

/** The file or folder whose tests an error keeps from being collected. */
export function reachOf({ file }: Pick<CollectionError, "file">): string {
  return ["conftest.py", "__init__.py"].includes(path.posix.basename(file)) ? folderOf(file) : file;
}
