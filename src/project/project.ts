import path from "node:path";
import { type FerryConfig, readConfig } from "./config";

/** A workspace folder, or the CLI's current folder. Bundles and every relative path start here. */
export interface Project {
  /** Absolute, as the user opened it: symlinks are not resolved. */
  root: string;
  config: FerryConfig;
  defaults?: Defaults | undefined;
}

/** What the editor's settings add to ferry.yaml, as project paths. */
export interface Defaults {
  /** Where pytest starts, unless `pytest.roots` says. */
  cwd?: string | undefined;
  /** Folders for PYTHONPATH. */
  pythonPath?: string[];
  /** An environment file, which is a secret whatever its name. */
  envFile?: string | undefined;
}

/** Throws a `FerryError` that names the line and key when ferry.yaml is broken. */
export async function loadProject(root: string): Promise<Project> {
  return { root: path.resolve(root), config: await readConfig(root) };
}

/** A broken ferry.yaml counts as none, so that its repair is seen. */
export function projectOrBare(root: string): Promise<Project> {
  return loadProject(root).catch(() => ({ root, config: {} }));
}
