// What the agent needs to import a bundle as the project that it is.
import { installOf, type TargetConfig } from "../project/configSchema";
import { type PipLine, readDependencies } from "../project/dependencies";
import { readLayout } from "../project/metadata";
import type { Project } from "../project/project";
import type { PytestRoot } from "../project/roots";
import { FerryError } from "../protocol/error";
import type { LayoutRequest } from "../protocol/layout";
import { traitsOf } from "../targets/traits";

/** Undefined for a local run of the source that installs nothing, which imports what plain pytest would. */
export async function planLayout(
  project: Project,
  root: PytestRoot,
  target: TargetConfig,
  mode = project.config.bundle?.mode ?? "source",
  pipLines?: PipLine[],
): Promise<LayoutRequest | undefined> {
  const { inPlace, buildsItself } = traitsOf(target);
  if (buildsItself) return undefined;
  const install = installOf(target);
  if (inPlace && install === "none" && mode === "source") return undefined;
  const reads = install !== "none" && !Array.isArray(install);
  // Dependencies inside the project come from the bundle, whatever is installed.
  const dependencies = await readDependencies(project, root, reads ? install : "auto", pipLines).catch(
    (error: unknown) => {
      if (reads || !(error instanceof FerryError)) throw error;
      return undefined;
    },
  );
  const layout = { ...(await readLayout(project, root, dependencies?.localPaths)), mode };
  return reads ? { ...layout, needsBuild: dependencies?.needsBuild, extras: dependencies?.extras } : layout;
}
