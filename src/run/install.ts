// What a job asks its target to install.
import type { TargetConfig } from "../project/configSchema";
import { nameOf, readDependencies } from "../project/dependencies";
import { noDependencies } from "../project/dependencies/types";
import { toLocal } from "../project/paths";
import type { Project } from "../project/project";
import { isFile } from "../project/pytestConfigFile";
import type { PytestRoot } from "../project/roots";
import type { Install } from "../protocol/job";

/** Unasked, `local` gets nothing but coverage.py for a coverage run. */
export async function planInstall(
  project: Project,
  root: PytestRoot,
  target: TargetConfig,
  coverage: boolean,
): Promise<Install | undefined> {
  const wish = target.install ?? (target.type === "local" ? undefined : "auto");
  if (wish === "none" || (!wish && !coverage)) return undefined;
  const read = wish ? await readDependencies(project, root, wish) : noDependencies();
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
