import { lstat, readdir } from "node:fs/promises";
import path from "node:path";
import { selectFiles } from "../../bundle/select";
import { toLocal } from "../../project/paths";
import type { Project } from "../../project/project";
import { folderOf } from "../reach";

/** A folder's time and that of the entry which was made in it can be a tick of the file system's clock apart. */
const slackMs = 20;

async function hasLostEntry(folder: string, since: number): Promise<boolean> {
  const { mtimeMs } = await lstat(folder);
  if (mtimeMs <= since + 1) return false;
  for (const name of await readdir(folder))
    if ((await lstat(path.join(folder, name))).ctimeMs >= mtimeMs - slackMs) return false;
  return true;
}

/**
 * Whether something has been removed from a folder of the project's files. No list of the files is kept, so the sign is
 * a folder that has changed after all of its entries.
 */
export async function hasRemovals(project: Project, since: number): Promise<boolean> {
  const folders = new Set([""]);
  for (const file of (await selectFiles(project, undefined)).files)
    for (let folder = folderOf(file.path); !folders.has(folder); folder = folderOf(folder)) folders.add(folder);
  for (const folder of folders) if (await hasLostEntry(toLocal(project.root, folder), since)) return true;
  return false;
}
