// The files that a continuous run follows.
import path from "node:path";
import { selectFiles } from "../../bundle/select";
import { isCodeFile } from "../../project/notebook";
import type { Project } from "../../project/project";

export interface FileState {
  stamp: string;
  /** In milliseconds since the epoch. */
  changedAt: number;
  /** For a symlink, the project path behind it. */
  leadsTo?: string;
}

/** By project path. */
export type Snapshot = Map<string, FileState>;

const config = /^(ferry\.yaml|\.?pytest\.(ini|toml)|pyproject\.toml|tox\.ini|setup\.(cfg|py)|requirements.*\.txt)$/;
const toolFolder = /(^|\/)(\.vscode|\.idea|\.github|\.devcontainer|node_modules|htmlcov|[^/]+\.egg-info)\//;
const scratch = /^(\.?#|\.git|\.nfs|\.coverage\.|4913$)|(~|\.sw[a-p]|\.tmp|\.crswap|___jb_\w+___|\.pyc)$/;
const aboutProject = /^(readme|changelog|changes|contributing|licen[cs]e|authors|notice)(\.(md|rst|txt))?$/i;
const prose = /\.(md|rst|log)$/i;
const dataFolder = /(^|\/)(src|\w*tests?|testing|\w*data|fixtures|templates|resources|golden|\w*snapshots\w*)\//i;
const sampleFolder = /(^|\/)(\w*data|fixtures|templates|resources|golden|\w*snapshots\w*)\//i;

/** `source` is what people write and runs do not: Python, notebooks and config. Tests seldom read a file with `none`. */
export function roleOf(file: string): "source" | "data" | "none" {
  const name = path.posix.basename(file);
  if (scratch.test(name)) return "none";
  if (toolFolder.test(file)) return isCodeFile(name) && !file.includes("node_modules/") ? "source" : "none";
  if (aboutProject.test(name)) return sampleFolder.test(file) && !/^readme/i.test(name) ? "data" : "none";
  if (isCodeFile(name) || config.test(name)) return "source";
  return prose.test(name) && !dataFolder.test(file) ? "none" : "data";
}

/** Prose counts once a test names it. */
export function mayBeRead(file: string): boolean {
  return roleOf(file) !== "none" || (/\.(md|rst|txt)$/i.test(file) && !toolFolder.test(file));
}

/** Prose inside a package, such as a prompt, ships with the code that reads it. */
export function isPackageData(file: string, files: Snapshot): boolean {
  if (aboutProject.test(path.posix.basename(file))) return false;
  return [...file.matchAll(/\//g)].some(({ index }) => files.has(`${file.slice(0, index)}/__init__.py`));
}

/** A bundle's files, and those under `bundle.exclude`, which local tests can still read. */
export async function takeSnapshot(project: Project): Promise<{ files: Snapshot; folders: Set<string> }> {
  const include = project.config.bundle?.include;
  const selected = await selectFiles({ ...project, config: { bundle: { include } } }).catch(() => selectFiles(project));
  const files: Snapshot = new Map();
  for (const { path: file, stamp, changedAt, link } of selected.files) {
    const leadsTo = link === undefined ? undefined : path.posix.join(path.posix.dirname(file), link);
    files.set(file, { stamp, changedAt, leadsTo });
  }
  const folders = new Set(["."]);
  for (let folder of [...selected.folders, ...selected.files.map((file) => path.posix.dirname(file.path))]) {
    for (; !folders.has(folder); folder = path.posix.dirname(folder)) folders.add(folder);
  }
  return { files, folders };
}
