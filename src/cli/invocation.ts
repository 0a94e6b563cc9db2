import { findInterpreter } from "../project/interpreter";
import { toLocal } from "../project/paths";
import { loadProject, type Project } from "../project/project";
import { FerryError } from "../protocol/error";
import type { Frontend } from "../targets/target";
import { say } from "./terminal";

export interface SharedFlags {
  python?: string;
  target: string;
  profile?: string;
  json?: boolean;
  verbose?: boolean;
  startCluster?: boolean;
}

/** What every command starts from. */
export interface Invocation {
  /** The part of a run's request that the shared flags give. */
  request: { project: Project; target: string; profile: string | undefined; args: string[] };
  frontend: Frontend;
  /** Aborted by Ctrl-C. */
  signal: AbortSignal;
}

export const exit = { passed: 0, failed: 1, usage: 2, target: 3, noTests: 5, interrupted: 130 } as const;

export function statusOf(error: unknown): number {
  return error instanceof FerryError ? exit[error.kind] : exit.target;
}

/** A mistyped target is refused also by a command that would not reach it. */
async function openProject(target: string): Promise<Project> {
  const project = await loadProject(process.cwd());
  if (target && target !== "local") (await import("../targets/catalog")).targetAsWritten(project, target);
  return project;
}

/** `refused` hears of an error that keeps `job` from starting. */
export async function invoke(
  flags: SharedFlags,
  args: string[],
  job: (invocation: Invocation) => Promise<number>,
  refused?: (error: unknown) => Promise<void>,
): Promise<number> {
  const stop = new AbortController();
  // A second signal finds no handler, and ends the process at once.
  for (const name of ["SIGINT", "SIGTERM"]) process.once(name, () => stop.abort());
  const chosen = flags.python === undefined ? undefined : { path: flags.python, source: "--python" };
  const frontend: Frontend = {
    assets: __dirname,
    python: async ({ root }, { cwd }) => (await findInterpreter({ root, cwd: toLocal(root, cwd), chosen })).path,
    log: (line) => {
      if (flags.verbose) say(line);
    },
    startCluster: flags.startCluster,
  };
  const project = await openProject(flags.target).catch(async (error: unknown) => {
    await refused?.(error);
    throw error;
  });
  const request = { project, target: flags.target, profile: flags.profile, args };
  const status = await job({ request, frontend, signal: stop.signal });
  return stop.signal.aborted ? exit.interrupted : status;
}
