// What a target gets of the user's environment file.
import { BundlePatterns } from "../bundle/patterns";
import { expandEnv } from "../project/config";
import type { Profile, TargetConfig } from "../project/configSchema";
import type { FileEnv } from "../project/pythonSettings";
import { traitsOf } from "../targets/traits";
import type { RunRequest } from "./updates";

export interface Passed extends FileEnv {
  /** The names of the variables that stay here and that ferry.yaml does not set either. */
  withheld: string[];
}

/**
 * Such a file holds secrets and this machine's paths, so its variables go only where the file itself would: to `local`,
 * and elsewhere if `bundle.include` names it. `sandbox` is no exception, as it shows what a remote run will do.
 */
export function passFileEnv({ project, fileEnv }: RunRequest, profile: Profile, target: TargetConfig): Passed {
  const { variables = {}, searchPaths = {} } = fileEnv ?? {};
  const { envFile, pythonPath = [] } = project.defaults ?? {};
  const { inPlace, buildsItself } = traitsOf(target);
  // The source on the path would hide what a wheel or a Bazel rule lacks.
  const isBuilt = buildsItself || (profile.bundle?.mode ?? project.config.bundle?.mode) === "wheel";
  if (inPlace && !buildsItself)
    return { variables, searchPaths: isBuilt ? { ...searchPaths, PYTHONPATH: [] } : searchPaths, withheld: [] };
  const inBundle = { PYTHONPATH: isBuilt ? [] : pythonPath };
  if (envFile !== undefined && isNamed(envFile)) return { variables, searchPaths: inBundle, withheld: [] };
  const given = { ...profile.env, ...target.env };
  return { variables: {}, searchPaths: inBundle, withheld: Object.keys(variables).filter((name) => !(name in given)) };

  function isNamed(file: string): boolean {
    const patterns = new BundlePatterns([expandEnv(project.config.bundle ?? {}, "bundle"), profile.bundle ?? {}]);
    return patterns.names(file) && patterns.verdict(file) === "include";
  }
}

export function describeWithheld(names: string[], target: string): string {
  const some = names.slice(0, 5).join(", ") + (names.length > 5 ? ` and ${names.length - 5} more` : "");
  const next = "To send them, set the target's env in ferry.yaml, or name the file in bundle.include.";
  return `${target} does not get these variables of python.envFile: ${some}. ${next}`;
}
