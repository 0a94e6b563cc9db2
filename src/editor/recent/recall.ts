// Shows an earlier run against today's code: what has changed since is outdated from the start.
import { existsSync } from "node:fs";
import path from "node:path";
import type * as vscode from "vscode";
import { toLocal } from "../../project/paths";
import { readJson } from "../../project/stored";
import { count } from "../../protocol/words";
import { asked } from "../../run/history/asked";
import { changesSince } from "../../run/history/changes";
import { type RecentRun, runFolder } from "../../run/history/store";
import type { Collection, RunUpdate } from "../../run/updates";
import type { Discovery } from "../discovery/discovery";
import type { Folder } from "../folder";
import { projectAt } from "../project";
import type { Report } from "../run/report";
import { showWarning } from "../showError";
import { nearest } from "../tree/suite";
import { unsavedDocuments } from "../unsaved";
import type { Recalled } from "./recent";

/** What the run was asked for, as far as the tree has it. The editor's own Rerun goes by these. */
export function chosenItems({ folder: { root, items }, run }: Recalled): vscode.TestItem[] {
  const selection = readJson(path.join(runFolder(root, run.id), "asked.json"), asked)?.selection;
  if (!selection || selection.words.length > 0) return [];
  if (selection.include.length === 0) return items.top.children.size > 0 ? [items.top] : [];
  return selection.include.flatMap(
    ({ id, path }) => (id === undefined ? items.place(path) : items.entry(id)?.item) ?? [],
  );
}

/** Unsaved files count too. `isWhole` is false where there may be changes that have no name. */
async function changesOf(folder: Folder, run: RecentRun): Promise<{ files: string[]; isWhole: boolean }> {
  const unsaved = unsavedDocuments().flatMap(({ uri }) => folder.pathOf(uri) ?? []);
  try {
    const { written, removed } = await changesSince(await projectAt(folder.root), run);
    return { files: [...written, ...unsaved], isWhole: removed?.length === 0 };
  } catch {
    return { files: unsaved, isWhole: false };
  }
}

export async function* markChanges(
  updates: AsyncIterable<RunUpdate>,
  report: Report,
  run: RecentRun,
  { controller, discovery }: { controller: vscode.TestController; discovery: Discovery },
): AsyncGenerator<RunUpdate> {
  const { folder } = report;
  const { history, items, root } = folder;
  const isGone = (file: string): boolean => !existsSync(toLocal(root, file));
  // Looked up late, since a run may wait in a cluster's queue while the user goes on editing.
  let changes: ReturnType<typeof changesOf> | undefined;
  const stalePlaces = async (collection: Collection): Promise<Set<string>> => {
    const { files, isWhole } = await (changes ??= changesOf(folder, run));
    const listed = [...collection.files.keys()];
    const changed = [...files, ...listed.filter(isGone)];
    if (!isWhole) return new Set([""]);
    const affected = changed.length > 0 ? await discovery.affected(folder, changed, listed) : [];
    return new Set(affected === "all" ? [""] : [...affected, ...changed]);
  };

  for await (const update of updates) {
    if (update.type === "collected") {
      const { collection, planned } = update;
      const stale = await stalePlaces(collection);
      const isStale = (file: string): boolean => nearest(file, stale) !== undefined;
      const old = [...collection.files].filter(([file]) => isStale(file));
      for (const [, nodes] of old) for (const { id } of nodes) history.outdate(id, run.startedAt + 1);
      await folder.applyOutdatedNodes(new Map(old.filter(([file]) => !isGone(file))));
      report.keepFromTree = isStale;
      yield update;
      // The editor fades a queued test's coming result too, so none is ever a fresh green.
      const files = [...collection.files.keys(), ...collection.errors.map(({ file }) => file)].filter(isStale);
      const places = files.flatMap((file) => items.place(file) ?? []);
      if (stale.has("")) places.push(...chosenItems({ folder, run }));
      const others = planned.flatMap((id) => {
        const entry = items.entry(id);
        return entry && !isStale(entry.file) && !history.isCurrent(id, run) ? entry.item : [];
      });
      if (places.length + others.length > 0) controller.invalidateTestResults([...places, ...others]);
    } else if (update.type === "coverage") {
      const changed = new Set((await changesOf(folder, run)).files);
      const files = update.files.filter(({ file }) => !changed.has(file) && !isGone(file));
      const left = update.files.length - files.length;
      const message = `Coverage leaves out ${count(left, "file")} that changed since the run, whose lines no longer fit.`;
      if (left > 0) showWarning(message, {}, { step: "runCoverage" });
      yield { ...update, files };
    } else yield update;
  }
}
