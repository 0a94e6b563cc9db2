// Python interpreters and the virtual environments that tests and checks run in.
import { existsSync, readdirSync } from "node:fs";
import os from "node:os";
import path from "node:path";
import { cached } from "./cache.mjs";
import { capture, findProgram } from "./process.mjs";

const windows = process.platform === "win32";
const pyenvVersions = path.join(process.env.PYENV_ROOT || path.join(os.homedir(), ".pyenv"), "versions");

function inEnvironment(folder, program) {
  return windows ? path.join(folder, "Scripts", `${program}.exe`) : path.join(folder, "bin", program);
}

/** Interpreters whose version shows in their path, so that finding one starts no process. Newest first. */
function installed() {
  const list = (folder) => (existsSync(folder) ? readdirSync(folder) : []);
  const fromPyenv = list(pyenvVersions).map((name) => ({
    minor: /^3\.(\d+)\.\d+$/.exec(name)?.[1],
    file: path.join(pyenvVersions, name, windows ? "python.exe" : "bin/python"),
  }));
  // A version manager's shim exists even for a version that it would refuse to start.
  const fromPath = Array.from({ length: 20 }, (_, index) => index + 8)
    .map((minor) => ({ minor, file: findProgram(`python3.${minor}`) }))
    .filter(({ file }) => file && path.basename(path.dirname(file)) !== "shims");
  return [...fromPyenv, ...fromPath]
    .filter(({ minor, file }) => Number(minor) >= 8 && existsSync(file))
    .sort((a, b) => b.minor - a.minor)
    .map(({ minor, file }) => ({ version: `3.${minor}`, file }));
}

/** A Python of that version, such as "3.8", or the newest here. Otherwise, the version for uv to find or fetch. */
function interpreter(version) {
  const found = installed().find((python) => !version || python.version === version);
  return found?.file ?? version ?? findProgram("python") ?? findProgram("python3") ?? "3";
}

/** The path of `uv`, `ruff` or `mypy`. */
export function tool(name) {
  if (name !== "uv") return inEnvironment(makeEnvironment("tools", ["ruff", "mypy", "pytest", "coverage"]), name);
  const onPath = findProgram("uv");
  if (onPath && path.basename(path.dirname(onPath)) !== "shims") return onPath;
  const python = interpreter();
  if (!existsSync(python)) throw new Error("Found neither Python 3.8 or newer nor uv. Install one of them.");
  const folder = cached("uv", [python], (folder) => {
    capture([python, "-m", "venv", folder]);
    capture([inEnvironment(folder, "python"), "-m", "pip", "install", "uv"]);
  });
  return inEnvironment(folder, "uv");
}

function makeEnvironment(name, requirements, version) {
  const python = interpreter(version);
  return cached(name, [python, requirements], (folder) => {
    const uv = (...args) => capture([tool("uv"), ...args], { cwd: folder });
    uv("venv", "--no-project", "--python", python, folder);
    if (requirements.length === 0) return;
    uv("pip", "install", "--compile-bytecode", "--python", inEnvironment(folder, "python"), ...requirements);
  });
}

/**
 * The interpreter of a cached virtual environment that holds the requirements. It is shared: never install into it.
 * @param {string} name
 * @param {string[]} requirements
 * @param {string} [pythonVersion] such as "3.8"; the newest here by default
 * @returns {string}
 */
export function environment(name, requirements, pythonVersion) {
  return inEnvironment(makeEnvironment(name, requirements, pythonVersion), "python");
}

const plugins = ["xdist", "cov", "rerunfailures", "timeout", "asyncio"].map((name) => `pytest-${name}`);

/** Interpreter paths. Each environment is made when it is first read. */
export const pythons = {
  get newest() {
    return environment("newest", ["pytest", "coverage"]);
  },
  get oldest() {
    return environment("oldest", ["pytest==7.0.*", "coverage[toml]"], "3.8");
  },
  get plugins() {
    return environment("plugins", ["pytest", "coverage", ...plugins, "hypothesis"]);
  },
  get randomly() {
    return environment("randomly", ["pytest", "coverage", "pytest-randomly"]);
  },
  get bare() {
    return environment("bare", ["pip"]);
  },
};
