// The `local` and `sandbox` targets.
import { existsSync } from "node:fs";
import path from "node:path";
import { findInterpreter } from "../project/interpreter";
import { cacheFolder, expandHome, toLocal } from "../project/paths";
import { FerryError } from "../protocol/error";
import type { Launch } from "./launcher";
import type { Route } from "./pipe/pipeTarget";
import { explainPosix, lastWords, posixCommand } from "./shell";
import type { Frontend, Work } from "./target";

interface ThisMachine {
  type: "local" | "sandbox";
  python?: string;
  dir?: string;
  setup?: string[];
}

/** What activating the interpreter's environment would set, so that tests find its console scripts. */
function activation(python: string): Record<string, string> {
  const scripts = path.dirname(python);
  const prefix = [scripts, path.dirname(scripts)].find((folder) =>
    ["pyvenv.cfg", "conda-meta"].some((name) => existsSync(path.join(folder, name))),
  );
  if (!prefix) return {};
  const isConda = !existsSync(path.join(prefix, "pyvenv.cfg"));
  const folders =
    prefix === scripts ? [prefix, path.join(prefix, "Library", "bin"), path.join(prefix, "Scripts")] : [scripts];
  // Windows spells it Path, and a second spelling would not replace the first.
  const variable = Object.keys(process.env).find((name) => name.toUpperCase() === "PATH") ?? "PATH";
  return {
    [variable]: [...folders, process.env[variable] ?? ""].join(path.delimiter),
    [isConda ? "CONDA_PREFIX" : "VIRTUAL_ENV"]: prefix,
  };
}

export async function routeOnThisMachine(
  config: ThisMachine,
  { project, root, job }: Work,
  frontend: Frontend,
): Promise<Route> {
  const chosen = config.python === undefined ? undefined : { path: config.python, source: "ferry.yaml" };
  const python = chosen
    ? (await findInterpreter({ root: project.root, cwd: toLocal(project.root, root.cwd), chosen })).path
    : await frontend.python(project, root);
  const start = { python, setup: config.setup };
  if (config.setup?.length && process.platform === "win32") {
    throw new FerryError(
      "usage",
      "`setup` lines need a POSIX shell. On Windows, give the target `env` in their place.",
      { targetKey: "setup" },
    );
  }
  const launch = (args: string[]): Launch => {
    const [program = python, ...rest] = config.setup?.length ? posixCommand(start, args) : [python, ...args];
    return {
      argv: [program, ...rest],
      env: activation(python),
      cwd: project.root,
      explain: (status, stderr) =>
        explainPosix(start, "this machine", stderr) ??
        new FerryError(
          "target",
          `${python} did not start as Python (${lastWords(stderr) || `status ${String(status)}`}). Choose another interpreter.`,
          chosen ? { targetKey: "python" } : { choose: "python" },
        ),
    };
  };
  return {
    key: python,
    launcher: (args) => Promise.resolve(launch(args)),
    place: "this machine",
    dir: config.dir === undefined ? path.dirname(cacheFolder()) : path.resolve(project.root, expandHome(config.dir)),
    // A wheel is built from a bundle, never in the user's folder.
    bundle: config.type === "local" && job.layout?.mode !== "wheel" ? "none" : "near",
  };
}
