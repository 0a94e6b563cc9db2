// What a job asks its target to install.
import { installOf, type TargetConfig } from "../project/configSchema";
import { nameOf, type PipLine, readDependencies } from "../project/dependencies";
import { findPipLines } from "../project/dependencies/notebooks";
import { noDependencies } from "../project/dependencies/types";
import type { Project } from "../project/project";
import type { PytestRoot } from "../project/roots";
import type { Install } from "../protocol/job";
import { keepsInterpreter, traitsOf } from "../targets/traits";

/** Only `install: auto` reads the project's files, notebooks among them. */
export async function pipLinesFor(
  project: Project,
  root: PytestRoot,
  target: TargetConfig,
  args: string[],
  words: string[] = [],
): Promise<PipLine[]> {
  return installOf(target) === "auto" ? findPipLines(project.root, root, args, words) : [];
}

/** Unasked, `local` gets nothing but coverage.py for a coverage run. */
export async function planInstall(
  project: Project,
  root: PytestRoot,
  target: TargetConfig,
  coverage: boolean,
  pipLines?: PipLine[],
): Promise<Install | undefined> {
  const { inPlace, buildsItself } = traitsOf(target);
  if (buildsItself) return undefined;
  const wish = target.install ?? (inPlace ? undefined : "auto");
  if (wish === "none" || (!wish && !coverage)) return undefined;
  const read = wish ? await readDependencies(project, root, wish, pipLines) : noDependencies();
  // Where an interpreter is kept, switching coverage on later would cost a new one.
  const tools = [...(wish ? ["pytest>=7"] : []), ...(coverage || keepsInterpreter(target) ? ["coverage"] : [])];
  const { provided = [], wheels = "auto" } = "provided" in target || "wheels" in target ? target : {};
  return {
    requirements: [...read.requirements, ...tools],
    constraints: read.constraints,
    archives: read.archives,
    indexes: read.indexes,
    provided: provided.map((name) => nameOf(name) ?? name),
    wheels,
    notes: read.notes,
  };
}
