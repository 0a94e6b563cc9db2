// Runs programs without a shell, on every platform.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("../..", import.meta.url));

/** Runs a program to its end and gives its stdout. A failure throws with what it printed. */
export function capture([program, ...args], options = {}) {
  const done = spawnSync(program, args, { encoding: "utf8", maxBuffer: 2 ** 28, ...options });
  if (done.status === 0) return done.stdout ?? "";
  const said = done.error?.message ?? `${done.stdout ?? ""}${done.stderr ?? ""}`.slice(-4000);
  throw new Error(`${[program, ...args].join(" ")} failed.\n${said}`);
}

/** Runs a program in this terminal. */
export function show(command, options = {}) {
  capture(command, { cwd: root, stdio: "inherit", ...options });
}

/** The first program of that name on PATH or in the extra folders. It works before any package is installed. */
export function findProgram(name, extraFolders = []) {
  const endings = process.platform === "win32" ? [".exe", ".cmd"] : [""];
  return [...(process.env.PATH ?? "").split(path.delimiter).filter(Boolean), ...extraFolders]
    .flatMap((folder) => endings.map((ending) => path.join(folder, name + ending)))
    .find((file) => existsSync(file));
}

/** The command line for npm. On Windows `npm` is a batch file, which only a shell can start. */
export function npm(...args) {
  const given = process.env.npm_execpath;
  if (given?.endsWith("npm-cli.js")) return [process.execPath, given, ...args];
  if (process.platform !== "win32") return ["npm", ...args];
  return [process.execPath, path.join(path.dirname(process.execPath), "node_modules/npm/bin/npm-cli.js"), ...args];
}

/** The command line for a script under node_modules. */
export function nodeTool(script, ...args) {
  return [process.execPath, path.join(root, "node_modules", script), ...args];
}

/** This process's environment with a folder put first on PATH, however the platform spells that name. */
export function withPath(folder) {
  const name = Object.keys(process.env).find((key) => key.toUpperCase() === "PATH") ?? "PATH";
  return { ...process.env, [name]: folder + path.delimiter + (process.env[name] ?? "") };
}
