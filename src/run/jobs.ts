// Turns a request into one job for each pytest root that it concerns.
import path from "node:path";
import { configFile, expandEnv } from "../project/config";
import type { OptionValue, Profile, TargetConfig } from "../project/configSchema";
import { nearest } from "../project/nearest";
import { isWithin, toProject } from "../project/paths";
import type { Project } from "../project/project";
import { findRoots, type PytestRoot } from "../project/roots";
import { spelledOnDisk } from "../project/spelling";
import { FerryError } from "../protocol/error";
import type { Selection } from "../protocol/job";
import type { Work } from "../targets/target";
import { passFileEnv } from "./fileEnv";
import { planOptions } from "./options";
import type { RunRequest } from "./updates";

export function findProfile(project: Project, name: string | undefined): Profile {
  if (name === undefined) return {};
  const profiles = new Map(Object.entries(project.config.profiles ?? {}));
  const profile = profiles.get(name);
  if (profile) return expandEnv(profile, `profiles.${name}`);
  const meant = nearest(name, profiles.keys());
  const next = meant ? `Did you mean "${meant}"?` : `Add it under "profiles" in ${configFile}.`;
  throw new FerryError("usage", `Unknown profile "${name}". ${next}`);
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

/** A typed path may be absolute, or have Windows' separators or another case; the target knows none of these. */
function portable(word: string, project: Project): string {
  const [, file = "", rest = ""] = /^(.*?)(::.*)?$/s.exec(word) ?? [];
  const relative = toProject(project.root, path.resolve(project.root, file));
  return relative === undefined ? word : (spelledOnDisk(project.root, relative) || ".") + rest;
}

/** The part of a selection that concerns one root; undefined if none does. */
function share(selection: Selection, root: PytestRoot, roots: PytestRoot[]): Selection | undefined {
  if (roots.length === 1 || selection.include.length + selection.words.length === 0) return selection;
  const ownerOf = (file: string): PytestRoot | undefined =>
    roots.filter(({ dir }) => isWithin(file, dir)).sort((a, b) => b.dir.length - a.dir.length)[0];
  const fileOf = (word: string): string => word.replace(/^\.$|::.*/s, "");
  const paths = [
    ...selection.include.filter(({ id }) => id === undefined).map((s) => s.path),
    ...selection.words.map(fileOf),
  ];
  if (paths.some((folder) => isWithin(root.dir, folder))) return { ...selection, include: [], words: [] };
  const isOrphan = (file: string): boolean => !ownerOf(file) && !roots.some(({ dir }) => isWithin(dir, file));
  const include = selection.include.filter((selector) => ownerOf(selector.path) === root);
  const words = selection.words.filter((word) => (isOrphan(fileOf(word)) ? roots[0] : ownerOf(fileOf(word))) === root);
  return include.length + words.length > 0 ? { ...selection, include, words } : undefined;
}

export async function planWork(request: RunRequest, target: TargetConfig): Promise<Work[]> {
  const { project, mode, profile } = request;
  const chosen = findProfile(project, profile);
  const shared = expandEnv(project.config.pytest?.args ?? [], "pytest.args");
  const args = [...shared, ...(chosen.args ?? []), ...(request.args ?? [])];
  const { variables, searchPaths } = passFileEnv(request, chosen, target);
  const env = { ...variables, ...chosen.env, ...target.env, ...request.env };
  const whole = { ...request.selection, words: request.selection.words.map((word) => portable(word, project)) };
  const roots = await findRoots(project, args);
  const coverage = mode === "run" && request.coverage === true && !request.debug;
  const bundleMode = chosen.bundle?.mode;
  // Static discovery shares this file, and should not wait for the readers of dependencies to load.
  const [{ planInstall, pipLinesFor }, { planLayout }] = await Promise.all([import("./install"), import("./layout")]);
  const shares = roots.map((root) => share(whole, root, roots));
  const pips = await Promise.all(roots.map((root, at) => pipLinesFor(project, root, target, args, shares[at]?.words)));
  const layouts = await Promise.all(roots.map((root, at) => planLayout(project, root, target, bundleMode, pips[at])));
  const installs = await Promise.all(roots.map((root, at) => planInstall(project, root, target, coverage, pips[at])));
  const running = shares.filter(Boolean).length;
  const options = planOptions(request, { profile: chosen, target, args, roots: roots.length, running });
  return roots.flatMap((root, index) => {
    const selection = shares[index];
    if (!selection) return [];
    const job = {
      mode,
      cwd: root.cwd,
      args: [...root.args, ...args],
      options,
      env,
      searchPaths,
      idPrefix: root.idPrefix,
      selection,
      coverage,
      install: installs[index],
      layout: layouts[index],
      debug: request.debug && { ...request.debug.settings, install: target.install !== "none" },
    };
    return [{ project, root, profile, job }];
  });
}
