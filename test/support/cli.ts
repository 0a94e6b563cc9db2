import { spawn, type ChildProcessWithoutNullStreams } from "node:child_process";
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import treeKill from "tree-kill";
import { cleanUp, tempFolder } from "./cleanup";

export const cliPath = fileURLToPath(new URL("../../dist/cli.js", import.meta.url));

export interface CliOptions {
  /** Added to this process's environment; `undefined` removes a variable. */
  env?: NodeJS.ProcessEnv;
}

export interface CliResult<Json> {
  status: number | null;
  stdout: string;
  stderr: string;
  /** stdout, parsed. Reading it throws, with all that was printed, if it is not JSON. */
  readonly json: Json;
}

const caches = new Map<string, string>();

/** The FERRY_CACHE_DIR of a project's runs. They share it, so a second run finds what the first one left. */
export function cacheOf(root: string): string {
  const folder = caches.get(root) ?? tempFolder();
  if (!caches.has(root)) cleanUp(() => caches.delete(root));
  caches.set(root, folder);
  return folder;
}

/** Starts the built CLI, for tests that watch or signal it. */
export function startFerry(root: string, args: string[], { env }: CliOptions = {}): ChildProcessWithoutNullStreams {
  if (!existsSync(cliPath)) throw new Error("dist/cli.js is missing. Run `npm run build` first.");
  const child = spawn(process.execPath, [cliPath, ...args], {
    cwd: root,
    // Node reads those certificates at every start, and no test server has TLS.
    env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined, FERRY_CACHE_DIR: cacheOf(root), ...env },
  });
  child.stdout.setEncoding("utf8");
  child.stderr.setEncoding("utf8");
  cleanUp(async () => {
    const { pid, exitCode, signalCode } = child;
    if (pid && exitCode === null && signalCode === null) await new Promise((done) => treeKill(pid, "SIGKILL", done));
  });
  return child;
}

/** Runs the built CLI in a project, to its end. */
export function ferry<Json = unknown>(root: string, args: string[], options?: CliOptions): Promise<CliResult<Json>> {
  const child = startFerry(root, args, options);
  let stdout = "";
  let stderr = "";
  child.stdin.end();
  child.stdout.on("data", (text: string) => (stdout += text));
  child.stderr.on("data", (text: string) => (stderr += text));
  const parse = (): unknown => {
    try {
      return JSON.parse(stdout);
    } catch {
      throw new Error(`ferry ${args.join(" ")} printed no JSON.\nstdout: ${stdout}\nstderr: ${stderr}`);
    }
  };
  return new Promise((resolve, reject) => {
    child.on("error", reject);
    child.on("close", (status) => {
      resolve(Object.defineProperty({ status, stdout, stderr }, "json", { get: parse }) as CliResult<Json>);
    });
  });
}
