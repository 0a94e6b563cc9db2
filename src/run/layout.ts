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
  const installed = await readDependencies(project, root, install, pipLines);
  // Dependencies inside the project come from the bundle, whatever is installed.
  const declared =
    install === "auto"
      ? undefined
      : await readDependencies(project, root, "auto").catch((error: unknown) => {
          if (!(error instanceof FerryError)) throw error;
          return undefined;
        });
  const folders = new Set([...installed.localPaths, ...(declared?.localPaths ?? [])]);
  return { ...(await readLayout(project, root, [...folders])), mode, unbuilt: installed.unbuilt };
}
