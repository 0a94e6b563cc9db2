// What the settings of Microsoft's Python extension mean for Ferry, in terms that hold on any target.
import os from "node:os";
import path from "node:path";
import { readEnvFile, secretsIn, type Variables } from "./envFile";
import { statOf } from "./files";
import { toProject } from "./paths";
import type { Defaults } from "./project";
import { splitWords } from "./pytestArgs";

/** As the user wrote them; "" is not set. */
export interface PythonSettings {
  pytestArgs: string[];
  cwd: string;
  envFile: string;
  /** The workspace's folders by name, for `${workspaceFolder:NAME}`. */
  folders: Map<string, string>;
}

/** The variables of an environment file. */
export interface FileEnv {
  variables: Variables;
  /** Entries to put first on PATH and PYTHONPATH, absolute. */
  searchPaths: Record<string, string[]>;
}

export interface Inherited {
  args: string[];
  defaults: Defaults;
  env: FileEnv;
  /** Values to keep out of output. */
  masked: string[];
  warnings: string[];
}

const folderVariable = /\$\{(?:workspaceFolder|workspaceRoot|cwd)(?::([^{}]+))?\}/g;
const envVariable = /\$\{env[:.](\w+)\}/g;

/** Unknown variables stay as they are. */
function expand(text: string, root: string, { folders }: PythonSettings, spell = (folder: string) => folder): string {
  return text
    .replace(folderVariable, (written, name?: string) => {
      const folder = name === undefined ? root : folders.get(name);
      return folder === undefined ? written : spell(folder);
    })
    .replaceAll("${workspaceFolderBasename}", () => path.basename(root))
    .replaceAll("${pathSeparator}", "/")
    .replace(/^~(?=[/\\])|\$\{userHome\}/g, () => os.homedir())
    .replace(envVariable, (_, name: string) => process.env[name] ?? "");
}

/** Takes a list of folders out of the variables, however Windows spells its name. */
function takeList(variables: Map<string, string>, name: string, start: string): string[] {
  const spelling = process.platform === "win32" ? [...variables.keys()].find((it) => it.toUpperCase() === name) : name;
  const entries = variables.get(spelling ?? name)?.split(path.delimiter) ?? [];
  variables.delete(spelling ?? name);
  // Those of the editor's own environment are there already, and would come before the interpreter's.
  const present = process.env[name]?.split(path.delimiter) ?? [];
  return entries.filter((entry) => entry && !present.includes(entry)).map((entry) => path.resolve(start, entry));
}

/** Throws a `FerryError` if the environment file cannot be used. */
export function inherit(root: string, settings: PythonSettings): Inherited {
  const locate = (written: string): string => path.resolve(root, expand(written, root, settings));
  const named = settings.cwd ? toProject(root, locate(settings.cwd)) : undefined;
  const isUsable = named !== undefined && statOf(path.join(root, named))?.isDirectory();
  const warnings =
    settings.cwd && !isUsable
      ? [`python.testing.cwd is not used: ${locate(settings.cwd)} is no folder in ${root}.`]
      : [];
  const start = path.join(root, isUsable ? named : "");

  // A target has the project elsewhere, so its folder is spelled from where pytest starts.
  const fromStart = (folder: string): string =>
    toProject(root, folder) === undefined ? folder : path.relative(start, folder).replaceAll(path.sep, "/") || ".";
  const args = settings.pytestArgs.map((arg) => {
    const expanded = expand(arg, root, settings, fromStart);
    return arg.search(folderVariable) < 0 || expanded.includes("::") ? expanded : expanded.replaceAll("\\", "/");
  });
  const needsStart = settings.pytestArgs.some((arg) => arg.search(folderVariable) >= 0);

  const file = settings.envFile ? locate(settings.envFile) : undefined;
  const read = file === undefined ? {} : readEnvFile(file, { ...process.env, workspaceFolder: root });
  const variables = new Map(Object.entries(read));
  const searchPaths = {
    PYTHONPATH: takeList(variables, "PYTHONPATH", start),
    PATH: takeList(variables, "PATH", start),
  };
  // These decide which tests there are, so every target and the parser must have them.
  const added = splitWords(read.PYTEST_ADDOPTS ?? "");
  variables.delete("PYTEST_ADDOPTS");

  const inArgs = [...settings.pytestArgs.join(" ").matchAll(envVariable)].map(([, name = ""]) => name);
  return {
    args: [...added, ...args],
    defaults: {
      cwd: isUsable ? named : needsStart ? "" : undefined,
      pythonPath: searchPaths.PYTHONPATH.flatMap((entry) => toProject(root, entry) ?? []),
      envFile: file && toProject(root, file),
    },
    env: { variables: Object.fromEntries(variables), searchPaths },
    masked: secretsIn({ ...Object.fromEntries(inArgs.map((name) => [name, process.env[name] ?? ""])), ...read }),
    warnings,
  };
}
