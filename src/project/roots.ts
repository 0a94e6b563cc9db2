import type { Project } from "./project";

/** One place to start pytest. Most projects have one; a monorepo has one for each folder with its own config. */
export interface PytestRoot {
  /** The folder whose tests it owns, relative to the project. A file belongs to the deepest root that holds it. */
  dir: string;
  /** Where pytest starts, relative to the project. The root's interpreter is looked for from here. */
  cwd: string;
  /** Arguments that make pytest use this root's config and leave out the roots below it. */
  args: string[];
  /** Makes pytest's node ids relative to the project: "" or a folder with a closing `/`. */
  idPrefix: string;
}

/** `args` are the user's pytest arguments: where they choose a config or paths, pytest's own rules decide. */
export function findRoots(project: Project, args: readonly string[]): Promise<PytestRoot[]> {
  void project;
  void args;
  return Promise.resolve([{ dir: "", cwd: "", args: [], idPrefix: "" }]);
}
