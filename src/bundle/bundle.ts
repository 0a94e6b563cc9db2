import os from "node:os";
import path from "node:path";
import type { Project } from "../project/project";
import { identityOf } from "../project/spelling";
import { shortHash } from "../project/stored";
import type { Entry, Manifest } from "../protocol/manifest";
import { buildManifest } from "./manifest";
import { type SelectedFiles, selectFiles } from "./select";
import { checkSize } from "./sizeLimit";

/** A project's files as they are now. */
export interface Bundle {
  /** Tells this project's trees on a target from those of other projects and machines. */
  key: string;
  /** The name of the project's folder. */
  name: string;
  manifest: Manifest;
}

/** Refuses a bundle that is too large, without hashing any file. */
export async function selectBundle(project: Project, profile: string | undefined): Promise<SelectedFiles> {
  const selected = await selectFiles(project, profile);
  checkSize(project, selected.files);
  return selected;
}

export function bundleName({ root }: Project): Pick<Bundle, "key" | "name"> {
  const key = shortHash(`${os.hostname()}\0${identityOf(root)}`, 16);
  return { key, name: path.basename(root) || "project" };
}

export async function makeBundle(project: Project, selected: SelectedFiles, signal: AbortSignal): Promise<Bundle> {
  return { ...bundleName(project), manifest: await buildManifest(project, selected, signal) };
}

function isSame(a: Entry, b: Entry | undefined): boolean {
  if (a.kind === "file") return b?.kind === "file" && a.hash === b.hash && a.executable === b.executable;
  return a.kind === "link" ? b?.kind === "link" && a.to === b.to : b?.kind === "folder";
}

/** What turns one manifest into another; null removes a path. */
export function changesBetween(before: Manifest | undefined, after: Manifest): [string, Entry | null][] {
  const changes: [string, Entry | null][] = [];
  for (const [file, entry] of after) if (!isSame(entry, before?.get(file))) changes.push([file, entry]);
  for (const file of before?.keys() ?? []) if (!after.has(file)) changes.push([file, null]);
  return changes;
}
