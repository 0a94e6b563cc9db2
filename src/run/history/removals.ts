// Which files have been deleted since a run began.
import { existsSync } from "node:fs";
import { lstat } from "node:fs/promises";
import path from "node:path";
import { z } from "zod";
import type { BundleFile } from "../../bundle/select";
import { folderOf, toLocal } from "../../project/paths";
import type { Project } from "../../project/project";
import { readJson, saveCache } from "../../project/stored";
import { type RecentRun, runFolder } from "./store";

const sentFiles = z.object({ version: z.literal(1), paths: z.array(z.string()) });

const listOf = (root: string, id: string): string => path.join(runFolder(root, id), "files.json");

/** A list that cannot be written is only missed by `hasRemovals`, which then assumes the worst. */
export function noteSentFiles(root: string, id: string, paths: string[]): Promise<void> {
  return saveCache(listOf(root, id), JSON.stringify({ version: 1, paths }));
}

/** A run without a bundle has no list of its files, so any folder that has changed since may have lost one. */
export async function hasRemovals(
  project: Project,
  files: BundleFile[],
  run: Pick<RecentRun, "id" | "startedAt">,
): Promise<boolean> {
  const now = new Set(files.map((file) => file.path));
  const sent = readJson(listOf(project.root, run.id), sentFiles);
  if (sent) return sent.paths.some((file) => !now.has(file) && !existsSync(toLocal(project.root, file)));
  const folders = new Set([""]);
  for (const file of now)
    for (let folder = folderOf(file); !folders.has(folder); folder = folderOf(folder)) folders.add(folder);
  for (const folder of folders)
    if ((await lstat(toLocal(project.root, folder))).mtimeMs > run.startedAt + 1) return true;
  return false;
}
