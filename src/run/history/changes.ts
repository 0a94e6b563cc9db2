import { existsSync } from "node:fs";
import { type BundleFile, selectFiles } from "../../bundle/select";
import { toLocal } from "../../project/paths";
import type { Project } from "../../project/project";
import { count } from "../../protocol/words";
import type { RunUpdate } from "../updates";
import type { RecentRun } from "./store";

export function writtenSince(files: BundleFile[], run: RecentRun): string[] {
  return files.filter(({ changedAt }) => changedAt > run.startedAt + 1).map(({ path }) => path);
}

/** The project's files that were written after the run began, and those of `named` that are gone. */
async function changedSince(project: Project, run: RecentRun, named: Iterable<string>): Promise<string[]> {
  const { files } = await selectFiles(project, undefined);
  return [...writtenSince(files, run), ...[...named].filter((file) => !existsSync(toLocal(project.root, file)))].sort();
}

function describeChanges(files: string[]): string {
  const some = files.slice(0, 5).join(", ") + (files.length > 5 ? " and more" : "");
  return `${count(files.length, "file")} changed since this run began (${some}). Results and lines are those of the code as it was.`;
}

/** Adds a note to a reopened run's updates, if they may no longer fit the project. */
export async function* noteChanges(
  updates: AsyncIterable<RunUpdate>,
  project: Project,
  run: RecentRun,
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
    const changed = named.size ? await changedSince(project, run, named).catch(() => []) : [];
    if (changed.length) yield { type: "problem", message: describeChanges(changed), fatal: false };
  }
}
