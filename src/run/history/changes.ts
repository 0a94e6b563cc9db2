// What has become of a project's files since a run began.
import { existsSync } from "node:fs";
import { lstat } from "node:fs/promises";
import path from "node:path";
import { z } from "zod";
import { selectFiles } from "../../bundle/select";
import { folderOf, toLocal } from "../../project/paths";
import type { Project } from "../../project/project";
import { readJson, saveCache } from "../../project/stored";
import { count } from "../../protocol/words";
import type { RunUpdate } from "../updates";
import { type RecentRun, runFolder } from "./store";

type Begun = Pick<RecentRun, "id" | "startedAt">;

export interface Changes {
  written: string[];
  /** Undefined when the run has no list of its files, and some folder has gained or lost one. */
  removed: string[] | undefined;
}

const fileList = z.object({ version: z.literal(1), paths: z.array(z.string()) });

const listOf = (root: string, id: string): string => path.join(runFolder(root, id), "files.json");
const isGone = (project: Project, file: string): boolean => !existsSync(toLocal(project.root, file));

/** A list that cannot be written is only missed by `changesSince`, which then assumes the worst. */
export function noteFiles(root: string, id: string, paths: string[]): Promise<void> {
  return saveCache(listOf(root, id), JSON.stringify({ version: 1, paths }));
}

export async function noteProjectFiles(project: Project, id: string): Promise<void> {
  const paths = (await selectFiles(project)).files.map((file) => file.path);
  await noteFiles(project.root, id, paths);
}

export async function changesSince(project: Project, run: Begun): Promise<Changes> {
  const isLater = (time: number): boolean => time > run.startedAt + 1;
  const { files } = await selectFiles(project);
  const written = files.filter(({ changedAt }) => isLater(changedAt)).map((file) => file.path);
  const now = new Set(files.map((file) => file.path));
  const then = readJson(listOf(project.root, run.id), fileList);
  if (then) return { written, removed: then.paths.filter((file) => !now.has(file) && isGone(project, file)) };
  const folders = new Set([""]);
  for (const file of now)
    for (let folder = folderOf(file); !folders.has(folder); folder = folderOf(folder)) folders.add(folder);
  for (const folder of folders)
    if (isLater((await lstat(toLocal(project.root, folder))).mtimeMs)) return { written, removed: undefined };
  return { written, removed: [] };
}

/** `named` are the files that the run's results speak of. */
export async function describeChanges(project: Project, run: Begun, named: string[]): Promise<string | undefined> {
  const { written, removed } = await changesSince(project, run);
  const files = [...new Set([...written, ...(removed ?? []), ...named.filter((file) => isGone(project, file))])].sort();
  if (files.length === 0 && removed) return undefined;
  const some = files.slice(0, 5).join(", ") + (files.length > 5 ? " and more" : "");
  const news = files.length
    ? `${count(files.length, "file")} changed since this run began (${some}).`
    : "A folder has gained or lost a file since this run began.";
  return `${news} Results and lines are those of the code as it was.`;
}

/** Adds a note to a reopened run's updates, if they may no longer fit the project. */
export async function* noteChanges(
  updates: AsyncIterable<RunUpdate>,
  project: Project,
  run: Begun,
): AsyncGenerator<RunUpdate> {
  const named = new Set<string>();
  try {
    for await (const update of updates) {
      if (update.type === "collected") for (const file of update.collection.files.keys()) named.add(file);
      else if (update.type === "coverage") for (const { file } of update.files) named.add(file);
      yield update;
    }
  } finally {
    // A project whose files cannot be listed any more still gets its results.
    const message = named.size ? await describeChanges(project, run, [...named]).catch(() => undefined) : undefined;
    if (message) yield { type: "problem", message, fatal: false };
  }
}
