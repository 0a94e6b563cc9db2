import { readdir, realpath } from "node:fs/promises";
import path from "node:path";
import { FerryError } from "../protocol/error";
import { isBazelLink } from "./bazel";
import { isFile, isVirtualEnvironment, packagingFiles, statOf } from "./files";
import { hasTestName, isNotebookFile } from "./notebook";
import { folderOf, isWithin, toLocal, toProject } from "./paths";
import type { Project } from "./project";
import { parsePytestArgs } from "./pytestArgs";
import { pathOfWord, settingsOf, withEnvironmentArgs } from "./pytestConfig";
import { configNames, type PytestConfig, pytestConfigIn, wordsOf } from "./pytestConfigFile";
import { matchesPath } from "./pytestPatterns";

/** How far below a config at the top Ferry looks for environments. Every run pays for the search. */
const environmentDepth = 3;

/** One place to start pytest. Most projects have one; a monorepo has one for each folder with its own config. */
export interface PytestRoot {
  /** The folder whose tests it owns, relative to the project. A file belongs to the deepest root that holds it. */
  dir: string;
  /** Where pytest starts, relative to the project. The root's interpreter is looked for from here. */
  cwd: string;
  /** Arguments that make pytest use this root's config and leave out the roots below it. */
  args: string[];
  /** Makes pytest's node ids relative to the project: "" or a folder with a closing `/`. */
  idPrefix: string;
}

/** `args` are the user's pytest arguments: where they choose a config or paths, pytest's own rules decide. */
export async function findRoots(project: Project, args: readonly string[]): Promise<PytestRoot[]> {
  const { words, options } = parsePytestArgs(withEnvironmentArgs(args));
  const pyargs = options.has("--pyargs");
  let dirs = [...new Set(project.config.pytest?.roots?.map((dir) => configuredRoot(project.root, dir)))];
  const start = project.defaults?.cwd;
  if (dirs.length === 0 && start !== undefined) return [rootStartingIn(project.root, start, args)];
  if (dirs.length === 0) {
    const namesPath = !pyargs && words.some((word) => statOf(pathOfWord(project.root, word)));
    const top = pytestConfigIn(project.root);
    const hasPaths = namesPath || settingsOf(top?.values ?? {}).testpaths.length > 0 || namesPathInAddopts(top);
    const chosen = options.has("--config-file") || options.has("--rootdir");
    if (!hasPaths && !chosen) dirs = await foldersWithTests(project.root, top);
    else if (!chosen && !namesPath) dirs = suiteInTestpaths(project.root, top);
  }
  if (dirs.length === 0) dirs = [""];
  return dirs.map((dir) => describeRoot(project.root, dir, dirs, pyargs));
}

/** The starting folder is pytest's rootdir too, as in the Python extension, unless the arguments lead out of it. */
function rootStartingIn(root: string, cwd: string, args: readonly string[]): PytestRoot {
  const { words, options } = parsePytestArgs(withEnvironmentArgs(args));
  const locate = (word: string): string => toProject(root, pathOfWord(toLocal(root, cwd), word)) ?? "";
  const named = options.get("--rootdir")?.at(-1);
  const dir = named === undefined ? (words.every((word) => isWithin(locate(word), cwd)) ? cwd : "") : locate(named);
  const own = named === undefined ? [`--rootdir=${path.posix.relative(`/${cwd}`, `/${dir}`) || "."}`] : [];
  return { dir, cwd, args: own, idPrefix: dir === "" ? "" : `${dir}/` };
}

function namesPathInAddopts(config: PytestConfig | undefined): boolean {
  return parsePytestArgs(wordsOf(config?.values.addopts) ?? []).words.length > 0;
}

/** A test-only package's folder of tests, with a config that is meant for them alone. */
function isPackagedSuite(root: string, dir: string): boolean {
  const inPackage = folderOf(dir) !== "" && isFile(toLocal(root, folderOf(dir)), "__init__.py");
  return inPackage && pytestConfigIn(toLocal(root, dir)) !== undefined;
}

function suiteInTestpaths(root: string, top: PytestConfig | undefined): string[] {
  const [only, ...others] = settingsOf(top?.values ?? {}).testpaths;
  const dir = only === undefined || others.length > 0 ? undefined : toProject(root, path.resolve(root, only));
  return dir !== undefined && isPackagedSuite(root, dir) ? [dir] : [];
}

function configuredRoot(root: string, written: string): string {
  const folder = path.resolve(root, written.replaceAll("\\", "/"));
  const dir = toProject(root, folder);
  if (dir !== undefined && statOf(folder)?.isDirectory()) return dir;
  throw new FerryError(
    "usage",
    `ferry.yaml: pytest.roots names "${written}", which is not a folder in this project. Correct or remove it.`,
    { config: "pytest.roots" },
  );
}

function hasEnvironment(
  folder: string,
  names: readonly string[] = [".venv", "venv", "env", ".env", ".conda"],
): boolean {
  return names.some((name) => isVirtualEnvironment(path.join(folder, name)));
}

/**
 * The nested roots that hold test files, and "" if any lie outside them. A config at the `top` covers the whole project,
 * as it does for plain pytest, except for folders that need another interpreter, and a packaged suite that holds every test.
 */
async function foldersWithTests(root: string, top: PytestConfig | undefined, covers = !!top): Promise<string[]> {
  const found = new Set<string>(covers ? [""] : []);
  const suites: string[] = [];
  const visit = async (dir: string, owner: string, settings = settingsOf({}), links: string[] = []): Promise<void> => {
    if (covers && owner === "" && dir.split("/").length > environmentDepth) return;
    const folder = toLocal(root, dir);
    const entries = await readdir(folder, { withFileTypes: true }).catch(() => []);
    const names = entries.map((entry) => entry.name);
    if (dir !== "" && (names.includes("pyvenv.cfg") || names.includes("conda-meta"))) return;
    if (dir !== "" && configNames.some((name) => names.includes(name))) {
      const config = pytestConfigIn(folder);
      if (covers && isPackagedSuite(root, dir)) suites.push(dir);
      const isProject = config !== undefined || names.includes("pyproject.toml");
      if (isProject && ((config && !covers) || hasEnvironment(folder, names))) {
        [owner, settings] = [dir, settingsOf(config?.values ?? {})];
      }
    }
    const below = entries.map(async (entry) => {
      const file = path.join(folder, entry.name);
      if (entry.name.endsWith(".py") && matchesPath(file, settings.python_files)) found.add(owner);
      else if (hasTestName(entry.name) && isNotebookFile(file)) found.add(owner);
      if (entry.isFile() || /^(\.|(node_modules|__pycache__|site-packages)$)/.test(entry.name)) return;
      if (matchesPath(file, settings.norecursedirs)) return;
      const inner = path.posix.join(dir, entry.name);
      if (!entry.isSymbolicLink()) return visit(inner, owner, settings, links);
      if (isBazelLink(file)) return;
      const [here, target] = await Promise.all([realpath(folder), realpath(file)]).catch(() => []);
      if (!here || !target || links.includes(target) || toProject(target, here) !== undefined) return;
      return visit(inner, owner, settings, [...links, target]);
    });
    await Promise.all(below);
  };
  await visit("", "", settingsOf(top?.values ?? {}));
  if (suites.length === 1) {
    const all = await foldersWithTests(root, top, false);
    if (all.length === 1 && all[0] === suites[0]) return all;
  }
  return [...found].sort();
}

/** Tests inside a package import it by name, so pytest starts above the package. */
function startingFolder(root: string, dir: string): string {
  const folder = toLocal(root, dir);
  const isProject = packagingFiles.some((name) => isFile(folder, name));
  if (isProject || hasEnvironment(folder)) return dir;
  const isPackage = (candidate: string): boolean => candidate !== "" && isFile(toLocal(root, candidate), "__init__.py");
  let top = dir;
  while (isPackage(folderOf(top))) top = folderOf(top);
  return top === dir ? dir : folderOf(top);
}

/** The folders of the other roots inside this one, as `describeRoot` leaves them out. */
export function nestedRoots({ cwd, args }: PytestRoot): string[] {
  return (parsePytestArgs(args).options.get("--ignore") ?? []).map((dir) => path.posix.join(cwd, dir));
}

function describeRoot(root: string, dir: string, all: string[], pyargs: boolean): PytestRoot {
  const config = dir === "" ? undefined : pytestConfigIn(toLocal(root, dir));
  const cwd = config ? startingFolder(root, dir) : dir;
  const fromCwd = (file: string): string => (cwd === "" ? file : file.slice(cwd.length + 1));
  const args: string[] = [];
  if (config && cwd !== dir) {
    args.push("-c", `${fromCwd(dir)}/${path.basename(config.file)}`, ...(pyargs ? [] : [fromCwd(dir)]));
  }
  // With no config here, pytest would take a folder above as its rootdir, and the prefix would be wrong.
  if (!config && dir !== "") args.push("--rootdir=.");
  const nested = all.filter((other) => other !== dir && isWithin(other, dir));
  args.push(...nested.map((other) => `--ignore=${fromCwd(other)}`));
  return { dir, cwd, args, idPrefix: dir === "" ? "" : `${dir}/` };
}
