// Turns a request into one job for each pytest root that it concerns.
import path from "node:path";
import { expandEnv } from "../project/config";
import type { TargetConfig } from "../project/configSchema";
import { isWithin, toProject } from "../project/paths";
import type { Project } from "../project/project";
import { findRoots, type PytestRoot } from "../project/roots";
import { spelledOnDisk } from "../project/spelling";
import type { Selection } from "../protocol/job";
import type { Work } from "../targets/target";
import { findProfile } from "./args";
import { passFileEnv } from "./fileEnv";
import { pipLinesFor, planInstall } from "./install";
import { planLayout } from "./layout";
import { planOptions } from "./options";
import type { RunRequest } from "./updates";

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
