// Where Python's tools keep a project's environment.
import { execFile } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import os from "node:os";
import path from "node:path";
import { promisify } from "node:util";
import { isFile } from "./files";
import type { Interpreter } from "./interpreter";
import { findProgram } from "./programs";
import { textIfAny } from "./textFile";

export function readText(file: string): string {
  return textIfAny(file) ?? "";
}

/** Never resolved: through its symlink, an environment's python would lose the environment. */
export function pythonIn(environment: string): string | undefined {
  const names =
    process.platform === "win32"
      ? ["Scripts/python.exe", "python.exe", "bin/python.exe"]
      : ["bin/python", "bin/python3"];
  return names.map((name) => path.join(environment, name)).find((file) => isFile(file));
}

export function environmentAt(folder: string | undefined, source: string): Interpreter | undefined {
  const python = folder && pythonIn(folder);
  return python ? { path: python, source } : undefined;
}

const answers = new Map<string, string>();

/** The interpreter that a slow tool prints, remembered while it exists and `key` stays the same. */
export async function askTool(tool: string, args: string[], cwd: string, key: string): Promise<string | undefined> {
  const question = JSON.stringify([tool, args, cwd, key]);
  const known = answers.get(question);
  if (known && isFile(known)) return known;
  // Windows starts a batch file only through cmd. No argument here is the user's.
  const shell = /\.(bat|cmd)$/i.test(tool);
  const quote = (word: string): string => (shell ? `"${word}"` : word);
  const options = {
    cwd,
    shell,
    timeout: 30_000,
    windowsHide: true,
    env: { ...process.env, PYTHONIOENCODING: "utf-8" },
  };
  const printed = await promisify(execFile)(quote(tool), args.map(quote), options).catch(() => undefined);
  const python = printed?.stdout.trim().split(/\r?\n/).at(-1);
  if (!python || !path.isAbsolute(python) || !isFile(python)) return undefined;
  answers.set(question, python);
  return python;
}

export function inFolder(folder: string): Interpreter | undefined {
  const usual = [".venv", "venv", ".conda", path.join(".pixi", "envs", "default")];
  const others = existsSync(folder) ? readdirSync(folder).sort() : [];
  for (const name of [...usual, ...others]) {
    const marked = ["pyvenv.cfg", "conda-meta"].some((marker) => existsSync(path.join(folder, name, marker)));
    const found = marked ? environmentAt(path.join(folder, name), name) : undefined;
    if (found) return found;
  }
  return undefined;
}

function fromUv(folder: string): Interpreter | undefined {
  const named = process.env.UV_PROJECT_ENVIRONMENT;
  if (!named || !isFile(path.join(folder, "pyproject.toml"))) return undefined;
  return environmentAt(path.resolve(folder, named), "UV_PROJECT_ENVIRONMENT");
}

async function fromPoetry(folder: string): Promise<Interpreter | undefined> {
  const pyproject = readText(path.join(folder, "pyproject.toml"));
  if (!isFile(path.join(folder, "poetry.lock")) && !/^\s*\[+tool\.poetry[.\]]|poetry\.core/m.test(pyproject))
    return undefined;
  // An editor started from the desktop often lacks the folder that Poetry's installer uses.
  const searched = [process.env.PATH, path.join(os.homedir(), ".local", "bin")].join(path.delimiter);
  const poetry = await findProgram("poetry", { PATH: searched });
  const python = poetry && (await askTool(poetry, ["env", "info", "--executable"], folder, pyproject));
  return python ? { path: python, source: "Poetry" } : undefined;
}

function fromConda(folder: string): Interpreter | undefined {
  const text = readText(path.join(folder, "environment.yml")) || readText(path.join(folder, "environment.yaml"));
  const name = /^name:\s*["']?([^\s"'#]+)/m.exec(text)?.[1];
  if (!name) return undefined;
  const { CONDA_PREFIX, CONDA_EXE, CONDA_ENVS_PATH, MAMBA_ROOT_PREFIX } = process.env;
  const home = os.homedir();
  const installs = [
    CONDA_EXE && path.dirname(path.dirname(CONDA_EXE)),
    MAMBA_ROOT_PREFIX,
    ...[".conda", "miniconda3", "anaconda3", "miniforge3", "micromamba"].map((install) => path.join(home, install)),
  ];
  const registered = readText(path.join(home, ".conda", "environments.txt")).split(/\r?\n/);
  const candidates = [
    ...[CONDA_PREFIX, ...registered].filter((prefix) => prefix && path.basename(prefix) === name),
    ...(CONDA_ENVS_PATH?.split(path.delimiter) ?? []).map((envs) => path.join(envs, name)),
    ...installs.map((install) => install && path.join(install, "envs", name)),
  ];
  return candidates.map((prefix) => environmentAt(prefix, `the conda environment ${name}`)).find(Boolean);
}

/** The environment that belongs to this very folder. */
export async function environmentOf(folder: string): Promise<Interpreter | undefined> {
  return fromUv(folder) ?? inFolder(folder) ?? (await fromPoetry(folder)) ?? fromConda(folder);
}
