// The project's own name, version, entry points and package folders, read without running its code.
import path from "node:path";
import type { Distribution, LayoutRequest } from "../../protocol/layout";
import { folderOf, toLocal, toProject } from "../paths";
import type { Project } from "../project";
import type { PytestRoot } from "../roots";
import { at, type Documents, entriesOf, listOf, readDocuments, textAt } from "./documents";
import { entryPointsOf } from "./entryPoints";
import { findPackages } from "./packages";
import { asksGit, gitVersion, literalVersion, versionFile } from "./version";

function requiresOf({ pyproject, setupCfg }: Documents): string[] {
  const listed = listOf(at(pyproject, "project", "dependencies") ?? at(setupCfg, "options", "install_requires"));
  return listed.filter((line) => !line.startsWith("file:")).map((line) => line.replace(/\s+#.*/, ""));
}

/**
 * A build takes the target's setuptools if that fits, where pip would fetch the newest. One that is too old for [project]
 * builds an empty wheel named UNKNOWN, and one that is too old for a licence expression refuses it.
 */
function oldestSetuptools(project: unknown): string[] {
  if (project === undefined) return [];
  return [(textAt(project, "license") ?? at(project, "license-files")) ? "setuptools>=77" : "setuptools>=61"];
}

function backendOf({ pyproject }: Documents): Distribution["backend"] {
  const system = at(pyproject, "build-system");
  const stated = textAt(system, "build-backend");
  if (!stated && at(pyproject, "tool", "poetry", "name"))
    return { name: "poetry.core.masonry.api", requires: ["poetry-core"], path: [] };
  const name = stated ?? "setuptools.build_meta:__legacy__";
  const listed = listOf(at(system, "requires"));
  const requires = [
    ...(stated || listed.length > 0 ? listed : ["setuptools"]),
    ...(name.startsWith("setuptools.") ? oldestSetuptools(at(pyproject, "project")) : []),
  ];
  return { name, requires, path: listOf(at(system, "backend-path")) };
}

/** Undefined when the folder, a project path, holds nothing that could be installed. */
export async function readDistribution(root: string, dir: string): Promise<Distribution | undefined> {
  const documents = readDocuments(toLocal(root, dir));
  const { folder, pyproject, setupCfg, setupPy } = documents;
  const [project, poetry] = [at(pyproject, "project"), at(pyproject, "tool", "poetry")];
  const name = textAt(project, "name") ?? textAt(poetry, "name") ?? textAt(setupCfg, "metadata", "name");
  if (name === undefined && setupPy === undefined) return undefined;
  const { roots, named } = findPackages(documents, name);
  const inProject = (relative: string): string | undefined => toProject(root, path.resolve(folder, relative));
  const fromGit = asksGit(documents) && at(project, "version") === undefined ? await gitVersion(documents) : undefined;
  const version =
    fromGit ?? textAt(project, "version") ?? textAt(poetry, "version") ?? literalVersion(documents, roots);
  const hidesEntryPoints =
    listOf(at(project, "dynamic")).some((field) => /scripts|entry-points/.test(field)) ||
    entriesOf(at(poetry, "scripts")).some(([, script]) => typeof script !== "string") ||
    at(setupCfg, "options", "entry_points") !== undefined ||
    (project === undefined && /\bsetup\(\s*[^\s)]/.test(setupPy ?? ""));
  return {
    dir,
    name,
    version,
    summary:
      textAt(project, "description") ?? textAt(poetry, "description") ?? textAt(setupCfg, "metadata", "description"),
    requires: requiresOf(documents),
    entryPoints: entryPointsOf(documents),
    importRoots: [...new Set(roots.flatMap((relative) => inProject(relative) ?? []))],
    packageDirs: Object.fromEntries(
      named.flatMap(([key, relative]): [string, string][] => {
        const place = inProject(relative);
        return place === undefined ? [] : [[key, place]];
      }),
    ),
    // A backend that asks git may also write a version file, which git ignores and the package imports.
    dynamic: name === undefined || version === undefined || fromGit !== undefined || hidesEntryPoints,
    backend: backendOf(documents),
    gitVersion: fromGit,
    versionFile: fromGit && versionFile(documents),
  };
}

async function nearestDistribution(root: string, dir: string): Promise<Distribution | undefined> {
  const found = await readDistribution(root, dir);
  return found ?? (dir === "" ? undefined : nearestDistribution(root, folderOf(dir)));
}

/** `localPaths` are the project paths of dependencies inside the project. */
export async function readLayout(
  project: Project,
  root: PytestRoot,
  localPaths: readonly string[] = [],
): Promise<LayoutRequest> {
  const found = await Promise.all([
    nearestDistribution(project.root, root.dir),
    ...localPaths.map((dir) => readDistribution(project.root, dir)),
  ]);
  const byFolder = new Map(found.flatMap((one) => (one ? [[one.dir, one] as const] : [])));
  return { mode: project.config.bundle?.mode ?? "source", distributions: [...byFolder.values()] };
}
