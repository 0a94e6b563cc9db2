// Works out, as pytest does at its start, the rootdir, the config and the arguments in force.
import path from "node:path";
import { isFile, statOf } from "./files";
import { ancestorsOf, toLocal, toProject } from "./paths";
import { parsePytestArgs, type PytestArgs, splitWords } from "./pytestArgs";
import { type PytestConfig, pytestConfigIn, readPytestConfig, wordsOf } from "./pytestConfigFile";

const defaults = {
  testpaths: [],
  pythonpath: [],
  usefixtures: [],
  python_files: ["test_*.py", "*_test.py"],
  python_classes: ["Test"],
  python_functions: ["test"],
  norecursedirs: ["*.egg", ".*", "_darcs", "build", "CVS", "dist", "node_modules", "venv", "{arch}"],
};
type Settings = Record<keyof typeof defaults, string[]>;

/** Every path is absolute. */
export interface PytestSetup {
  cwd: string;
  rootdir: string;
  /** No conftest above this folder is loaded. */
  confcutdir: string;
  config: PytestConfig | undefined;
  /** `addopts` and PYTEST_ADDOPTS included. */
  args: PytestArgs;
  /** `pythonpath` is absolute; `testpaths` is as written. */
  settings: Settings;
  collectImported: boolean;
}

export function withEnvironmentArgs(args: readonly string[]): string[] {
  return [...splitWords(process.env.PYTEST_ADDOPTS ?? ""), ...args];
}

/** The file or folder that a command-line word names, which need not exist. */
export function pathOfWord(cwd: string, word: string): string {
  return path.resolve(cwd, word.replace(/::.*/s, ""));
}

export function settingsOf(values: Record<string, unknown>): Settings {
  const settings: Settings = { ...defaults };
  for (const key of Object.keys(defaults) as (keyof Settings)[]) settings[key] = wordsOf(values[key]) ?? defaults[key];
  return settings;
}

function commonAncestor(folders: string[]): string | undefined {
  const holdsAll = (above: string): boolean => folders.every((folder) => toProject(above, folder) !== undefined);
  return folders[0] === undefined ? undefined : ancestorsOf(folders[0]).find(holdsAll);
}

function searchUpwards(starts: string[]): PytestConfig | undefined {
  const folders = starts.flatMap(ancestorsOf);
  for (const folder of folders) {
    const config = pytestConfigIn(folder);
    if (config) return config;
  }
  const bare = folders.find((folder) => isFile(folder, "pyproject.toml"));
  return bare === undefined ? undefined : { file: path.join(bare, "pyproject.toml"), values: {} };
}

function locate(cwd: string, args: PytestArgs): { rootdir: string; config?: PytestConfig } {
  const at = (config: PytestConfig): ReturnType<typeof locate> => ({ rootdir: path.dirname(config.file), config });
  const named = args.options.get("--config-file")?.at(-1);
  if (named) {
    const file = path.resolve(cwd, named);
    if (statOf(file)?.isCharacterDevice()) return { rootdir: cwd };
    return at(readPytestConfig(file) ?? { file, values: {} });
  }
  const folders = args.words.flatMap((word) => {
    const target = pathOfWord(cwd, word);
    const stat = statOf(target);
    return stat ? [stat.isDirectory() ? target : path.dirname(target)] : [];
  });
  const ancestor = commonAncestor(folders) ?? cwd;
  const shared = searchUpwards([ancestor]);
  if (shared) return at(shared);
  if (args.options.has("--rootdir")) return { rootdir: cwd };
  const packaged = ancestorsOf(ancestor).find((folder) => isFile(folder, "setup.py"));
  if (packaged !== undefined) return { rootdir: packaged };
  const own = searchUpwards(folders);
  if (own) return at(own);
  const common = commonAncestor([cwd, ancestor]) ?? ancestor;
  return { rootdir: path.dirname(common) === common ? ancestor : common };
}

function overrides(args: PytestArgs): Record<string, string> {
  const pairs = (args.options.get("--override-ini") ?? []).map((pair) => pair.split(/=(.*)/s));
  return Object.fromEntries(pairs.map(([key = "", value = ""]) => [key, value]));
}

/** With folders that PYTHONPATH adds, which come after those of pytest's own `pythonpath`. */
export function withPythonPath(setup: PytestSetup, root: string, folders: readonly string[] = []): PytestSetup {
  const pythonpath = [...setup.settings.pythonpath, ...folders.map((folder) => toLocal(root, folder))];
  return { ...setup, settings: { ...setup.settings, pythonpath } };
}

/** Never throws: a broken config file gives the defaults, and `config.problem` says why. */
export function readSetup(
  cwd: string,
  given: readonly string[],
  takesValue?: ReadonlyMap<string, boolean>,
): PytestSetup {
  const words = withEnvironmentArgs(given);
  const early = parsePytestArgs(words, takesValue);
  const { config, rootdir: found } = locate(cwd, early);
  const rootdir = path.resolve(cwd, early.options.get("--rootdir")?.at(-1) ?? found);
  const addopts = wordsOf(overrides(early).addopts ?? config?.values.addopts) ?? [];
  const args = parsePytestArgs([...addopts, ...words], takesValue);
  const values = { ...config?.values, ...overrides(args) };
  const settings = settingsOf(values);
  const base = config ? path.dirname(config.file) : rootdir;
  return {
    cwd,
    rootdir,
    confcutdir: path.resolve(cwd, args.options.get("--confcutdir")?.at(-1) ?? base),
    config,
    args,
    settings: { ...settings, pythonpath: settings.pythonpath.map((entry) => path.resolve(base, entry)) },
    collectImported: !/^(false|f|no|n|off|0)$/i.test(String(values.collect_imported_tests)),
  };
}
