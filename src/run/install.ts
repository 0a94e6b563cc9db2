// What a job asks its target to install.
import { installOf, type TargetConfig } from "../project/configSchema";
import { nameOf, type PipLine, readDependencies } from "../project/dependencies";
import { findPipLines } from "../project/dependencies/notebooks";
import { noDependencies } from "../project/dependencies/types";
import { isFile } from "../project/files";
import { toLocal } from "../project/paths";
import type { Project } from "../project/project";
import type { PytestRoot } from "../project/roots";
import type { Install } from "../protocol/job";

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
  if (target.type === "bazel") return undefined;
  const wish = target.install ?? (target.type === "local" ? undefined : "auto");
  if (wish === "none" || (!wish && !coverage)) return undefined;
  const read = wish ? await readDependencies(project, root, wish, pipLines) : noDependencies();
  // A warm context cannot change its packages, so switching coverage on would cost a new one.
  const isWarm = target.type === "databricks" && !target.jobCluster && !target.serverless;
  const tools = [...(wish ? ["pytest>=7"] : []), ...(coverage || isWarm ? ["coverage"] : [])];
  return {
    requirements: [...read.requirements, ...tools],
    constraints: read.constraints,
    archives: read.localPaths.filter((file) => isFile(toLocal(project.root, file))),
    indexes: read.indexes,
    provided: (target.provided ?? []).map((name) => nameOf(name) ?? name),
    wheels: target.wheels ?? "auto",
    notes: read.notes,
  };
}
