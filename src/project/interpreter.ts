import path from "node:path";
import { FerryError } from "../protocol/error";
import { askTool, environmentAt, environmentOf, pythonIn, readText } from "./environments";
import { isFile } from "./files";
import { ancestorsOf, expandHome, toProject } from "./paths";
import { findPrograms } from "./programs";

export interface Interpreter {
  /** Absolute path of the executable. */
  path: string;
  /** Where it was found, in words for the log: "the ferry.python setting", ".venv", "Poetry", "PATH". */
  source: string;
}

export interface InterpreterSearch {
  /** The project's folder, absolute. */
  root: string;
  /** The pytest root's starting folder, absolute; environments are looked for from here up to `root`. */
  cwd: string;
  /** What the user named, in the setting or with `--python`. */
  chosen?: Interpreter;
  /** What the Python extension has selected, if it is present. */
  suggested?: Interpreter;
}

/** A shim of pyenv, asdf or mise is slow to start, and picks another Python in another folder. */
async function behindShim(python: string, cwd: string): Promise<string | undefined> {
  if (path.basename(path.dirname(python)) !== "shims") return python;
  const pins = [".python-version", ".tool-versions", "mise.toml", ".mise.toml"];
  const key = ancestorsOf(cwd).flatMap((folder) => pins.map((pin) => readText(path.join(folder, pin))));
  key.push(process.env.PYENV_VERSION ?? "", readText(path.join(python, "..", "..", "version")));
  return askTool(python, ["-I", "-X", "utf8", "-c", "import sys; print(sys.executable)"], cwd, key.join("\0"));
}

async function onPath(command: string, cwd: string): Promise<string | undefined> {
  for await (const python of findPrograms(command)) {
    // Unless Python came from the Store, the python.exe in this folder only opens the Store.
    const working = /[\\/]Microsoft[\\/]WindowsApps[\\/]/i.test(python)
      ? await askTool(python, ["-c", "import sys; print(sys.executable)"], cwd, "")
      : await behindShim(python, cwd);
    if (working) return working;
  }
  return undefined;
}

async function locate(named: string, { root, cwd }: InterpreterSearch): Promise<string | undefined> {
  const typed = named.trim().replace(/^(["'])(.*)\1$/, "$2");
  const expanded = expandHome(typed.replace("${userHome}", "~"))
    .replaceAll("${workspaceFolder}", () => root)
    .replace(/\$\{env:(\w+)\}/g, (whole, name: string) => process.env[name] ?? whole);
  const file = path.resolve(root, expanded);
  const command = path.basename(expanded) === expanded ? await onPath(expanded, cwd) : undefined;
  if (command) return command;
  const python = (process.platform === "win32" ? [file, `${file}.exe`] : [file]).find((one) => isFile(one));
  return python ? behindShim(python, cwd) : pythonIn(file);
}

/** Throws a `FerryError` when there is none. */
export async function findInterpreter(search: InterpreterSearch): Promise<Interpreter> {
  const { root, cwd, chosen, suggested } = search;
  if (chosen) {
    const python = await locate(chosen.path, search);
    if (python) return { ...chosen, path: python };
    const message = `There is no working Python at "${chosen.path}" (from ${chosen.source}). Correct it, or choose another interpreter.`;
    throw new FerryError(
      "usage",
      message,
      chosen.source === "ferry.yaml" ? { targetKey: "python" } : { choose: "python" },
    );
  }
  // The Python extension selects one interpreter for the whole project, so a nested root's own comes first.
  for (const folder of ancestorsOf(cwd).filter((above) => toProject(root, above))) {
    const found = await environmentOf(folder);
    if (found) return found;
  }
  const selected = suggested && (await locate(suggested.path, search));
  if (selected) return { ...suggested, path: selected };
  const own = await environmentOf(root);
  if (own) return own;

  const activated =
    environmentAt(process.env.VIRTUAL_ENV, "the activated virtual environment") ??
    environmentAt(process.env.CONDA_PREFIX, "the activated conda environment");
  if (activated) return activated;

  for (const command of process.platform === "win32" ? ["python", "python3", "py"] : ["python3", "python"]) {
    const python = await onPath(command, cwd);
    if (python) return { path: python, source: "PATH" };
  }
  throw new FerryError(
    "usage",
    "Found no Python: the project has no virtual environment, and PATH has no python3 or python that starts. " +
      "Install Python, or name an interpreter with the ferry.python setting or --python.",
    { choose: "python" },
  );
}
