// Which files pytest would collect.
import { type Dirent, readdirSync } from "node:fs";
import path from "node:path";
import { isBazelLink } from "../project/bazel";
import { isVirtualEnvironment, statOf } from "../project/files";
import { isCodeFile } from "../project/notebook";
import { ancestorsOf, toProject } from "../project/paths";
import { pathOfWord, type PytestSetup } from "../project/pytestConfig";
import { fnmatch, matchesPath } from "../project/pytestPatterns";
import { type Names, stringsOf } from "./names";
import { realPathOf } from "./sources";

export interface TestFile {
  /** The file's own node id. */
  id: string;
  /** When the command line names nodes of the file, their ids after the file's. */
  only?: string[];
}

export interface TestFiles {
  /** By absolute path. */
  tests: Map<string, TestFile>;
  conftests: Set<string>;
}

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
  } catch {
    return [];
  }
}

/** As Python's recursive `glob`, which passes over hidden names. */
function expand(base: string, parts: string[]): string[] {
  const [part, ...rest] = parts;
  if (part === undefined) return statOf(base) ? [base] : [];
  if (!/[*?[]/.test(part)) return expand(path.join(base, part), rest);
  const entries = entriesOf(base).filter(({ name }) => part.startsWith(".") || !name.startsWith("."));
  if (part !== "**") {
    return entries.filter(({ name }) => fnmatch(name, part)).flatMap(({ name }) => expand(path.join(base, name), rest));
  }
  const folders = entries.filter((entry) => entry.isDirectory()).map(({ name }) => path.join(base, name));
  return [
    ...expand(base, rest),
    ...folders.flatMap((folder) => (isVirtualEnvironment(folder) ? [] : expand(folder, parts))),
  ];
}

function startingPoints(
  { args, cwd, rootdir, settings }: PytestSetup,
  names: Names,
): { target: string; node?: string }[] {
  const pyargs = args.options.has("--pyargs");
  const locate = (word: string): { target: string; node?: string } => {
    const [name = "", node] = word.split(/(::[^[]*)/);
    const module = pyargs ? names.modules.find(name, path.join(cwd, "conftest.py")) : undefined;
    return { target: module?.replace(/[/\\]__init__\.py$/, "") ?? pathOfWord(cwd, word), node };
  };
  if (args.words.length > 0) return args.words.map(locate);
  const testpaths = cwd === rootdir ? settings.testpaths : [];
  const glob = (pattern: string): string[] =>
    expand(cwd, (path.isAbsolute(pattern) ? path.relative(cwd, pattern) : pattern).split(/[/\\]/));
  const found = pyargs ? testpaths.map(locate) : testpaths.flatMap(glob).map((target) => ({ target }));
  return found.length > 0 ? found : [{ target: cwd }];
}

/** The conftests that apply in a folder, outermost first. */
export function conftestsAbove(setup: PytestSetup, names: Names, folder: string): string[] {
  if (setup.args.options.has("--noconftest")) return [];
  const isCutOff = (above: string): boolean =>
    above !== setup.confcutdir && toProject(above, setup.confcutdir) !== undefined;
  return ancestorsOf(folder)
    .filter((above) => names.modules.holds(above, "conftest.py"))
    .filter((above) => !isCutOff(above) && toProject(names.modules.root, above) !== undefined)
    .map((above) => path.join(above, "conftest.py"))
    .reverse();
}

export function findTestFiles(setup: PytestSetup, names: Names): TestFiles {
  const { args, cwd, rootdir, settings } = setup;
  const found: TestFiles = { tests: new Map(), conftests: new Set() };

  /** pytest takes the list of the nearest conftest that has one, and adds the command line's. */
  const ignoreList = (conftests: string[], variable: string, option: string): string[] => {
    const nearest = conftests.findLast((conftest) => names.global(conftest, variable));
    const own = nearest
      ? stringsOf(names.global(nearest, variable)).map((entry) => path.resolve(nearest, "..", entry))
      : [];
    return [...own, ...(args.options.get(option) ?? []).map((entry) => path.resolve(cwd, entry))];
  };
  const enter = (folder: string): string[] => {
    const conftests = conftestsAbove(setup, names, folder);
    for (const conftest of conftests) found.conftests.add(conftest);
    return conftests;
  };
  const add = (file: string, start: string, node?: string): void => {
    if (toProject(names.modules.root, file) === undefined) return;
    const earlier = found.tests.get(file);
    const only = node === undefined || (earlier && !earlier.only) ? undefined : [...(earlier?.only ?? []), node];
    found.tests.set(file, { id: toProject(rootdir, file) ?? toProject(start, file) ?? "", only });
  };
  const walk = (folder: string, start: string, above: string[]): void => {
    const real = realPathOf(folder);
    if (above.includes(real)) return;
    const conftests = enter(folder);
    const ignored = ignoreList(conftests, "collect_ignore", "--ignore");
    const globs = ignoreList(conftests, "collect_ignore_glob", "--ignore-glob");
    for (const entry of entriesOf(folder)) {
      if (entry.isFile() && !isCodeFile(entry.name)) continue;
      const file = path.join(folder, entry.name);
      if (entry.name === "__pycache__" || ignored.includes(file) || globs.some((glob) => fnmatch(file, glob))) continue;
      const kind = entry.isSymbolicLink() ? statOf(file) : entry;
      if (kind?.isDirectory()) {
        if (matchesPath(file, settings.norecursedirs) || (entry.isSymbolicLink() && isBazelLink(file))) continue;
        if (args.options.has("--collect-in-virtualenv") || !isVirtualEnvironment(file))
          walk(file, start, [...above, real]);
      } else if (kind?.isFile() && isCodeFile(file)) {
        if (names.modules.isTestFile(file, matchesPath(file, settings.python_files))) add(file, start);
      }
    }
  };

  for (const { target, node } of startingPoints(setup, names)) {
    const stat = statOf(target);
    if (stat?.isDirectory()) walk(target, target, []);
    else if (stat && isCodeFile(target) && names.modules.isTestFile(target, true)) {
      enter(path.dirname(target));
      add(target, target, node);
    }
  }
  return found;
}
