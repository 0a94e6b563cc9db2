// Profiles, and the pytest arguments that a request comes to.
import { configFile, expandEnv } from "../project/config";
import type { OptionValue, Profile, TargetConfig } from "../project/configSchema";
import { nearest } from "../project/nearest";
import type { Project } from "../project/project";
import { FerryError } from "../protocol/error";
import type { RunRequest } from "./updates";

export function findProfile(project: Project, name: string | undefined): Profile {
  if (name === undefined) return {};
  const profiles = new Map(Object.entries(project.config.profiles ?? {}));
  const profile = profiles.get(name);
  if (profile) return expandEnv(profile, `profiles.${name}`);
  const meant = nearest(name, profiles.keys());
  const next = meant ? `Did you mean "${meant}"?` : `Add it under "profiles" in ${configFile}.`;
  throw new FerryError("usage", `Unknown profile "${name}". ${next}`, { config: "profiles" });
}

/** With each `${env:NAME}` left in. `findProfile` answers for no profile, and refuses an unknown one. */
export function profileAsWritten(project: Project, name: string | undefined): Profile {
  return Object.entries(project.config.profiles ?? {}).find(([key]) => key === name)?.[1] ?? findProfile(project, name);
}

/** Name and value are one word, so that pytest never takes a value for a path or another option. */
export function optionArgs(options: Record<string, OptionValue>): string[] {
  return Object.entries(options).flatMap(([name, value]) => {
    if (!name.startsWith("-")) return [`--override-ini=${name}=${[value].flat().join("\n")}`];
    if (typeof value === "boolean") return value ? [name] : [];
    return [value].flat().map((each) => `${name}=${each}`);
  });
}

/** What follows ferry.yaml's `pytest.args`, for static discovery. A run leaves the values to pytest's parser. */
export function extraArgs(
  request: Pick<RunRequest, "project" | "profile" | "args" | "options" | "stored" | "secrets">,
  target?: TargetConfig,
): string[] {
  const profile = findProfile(request.project, request.profile);
  const args = request.args ?? [];
  const options = Object.entries({
    ...request.stored,
    ...request.secrets,
    ...profile.options,
    ...target?.options,
    ...request.options,
  });
  const notGiven = options.filter(([name]) => !args.some((arg) => arg === name || arg.startsWith(`${name}=`)));
  return [...(profile.args ?? []), ...optionArgs(Object.fromEntries(notGiven)), ...args];
}
