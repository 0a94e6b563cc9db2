// A project's recent runs on this machine: a folder for each, with what was asked and each pytest root's log.
import { statSync } from "node:fs";
import { readdir, rm, stat } from "node:fs/promises";
import os from "node:os";
import path from "node:path";
import { z } from "zod";
import { cacheFolder } from "../../project/paths";
import { identityOf } from "../../project/spelling";
import { readJson, shortHash } from "../../project/stored";
import { FerryError } from "../../protocol/error";
import { isAlive } from "../../targets/processes";

const day = 86_400_000;
const limits = { runs: 30, unfinished: 200, bytes: 300e6, ms: 30 * day };

const summary = z.object({
  version: z.literal(1),
  id: z.string().regex(/^[\da-f]{8}$/),
  target: z.string(),
  profile: z.string().optional(),
  /** The selection, in a few words. */
  label: z.string(),
  origin: z.enum(["cli", "editor"]),
  coverage: z.boolean(),
  /** In milliseconds since 1970. */
  startedAt: z.number(),
  /** Whether the work goes on without Ferry. */
  lasting: z.boolean(),
  /** The process that follows it. */
  follower: z.int().optional(),
  /** Stop was pressed. Without `counts`, the target has yet to hear of it. */
  stopped: z.boolean().optional(),
  /** Set once it has finished: tests by outcome, `notRun`, and `errors` of collection or the run itself. */
  counts: z.record(z.string(), z.int()).optional(),
  /** For each pytest root. */
  tickets: z.array(z.record(z.string(), z.record(z.string(), z.string()))),
});
export type Summary = z.infer<typeof summary>;

export interface RecentRun extends Summary {
  /**
   * `running`: a Ferry follows it. `detached`: none does, and the target has its log. `stopping`: the target was out of
   * reach when it was stopped. `lost`: it ended with the Ferry that ran it.
   */
  state: "running" | "detached" | "stopping" | "finished" | "stopped" | "lost";
}

/** Beside the cache, since `ferry clean` must not lose the way back to a run on another target. */
function projectFolder(root: string): string {
  return path.join(`${cacheFolder()}-runs`, shortHash(identityOf(root), 16));
}

export function runFolder(root: string, id: string): string {
  return path.join(projectFolder(root), id);
}

/** After a restart, its process id means another process. */
function isFromThisBoot(file: string): boolean {
  return Date.now() - (statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0) < (os.uptime() + 5) * 1000;
}

function stateOf({ counts, stopped, follower, lasting }: Summary, file: string): RecentRun["state"] {
  if (counts) return stopped ? "stopped" : "finished";
  if (follower !== undefined && isAlive(follower) && isFromThisBoot(file)) return "running";
  if (!lasting) return "lost";
  return stopped ? "stopping" : "detached";
}

export function readRun(root: string, id: string): RecentRun | undefined {
  const file = path.join(runFolder(root, id), "run.json");
  const read = readJson(file, summary);
  return read?.id === id ? { ...read, state: stateOf(read, file) } : undefined;
}

function namesIn(folder: string): Promise<string[]> {
  return readdir(folder).catch(() => []);
}

/** Newest first. It reaches no target. */
export async function recentRuns(root: string): Promise<RecentRun[]> {
  const ids = await namesIn(projectFolder(root));
  return ids.flatMap((id) => readRun(root, id) ?? []).sort((a, b) => b.startedAt - a.startedAt);
}

export function isUnfinished({ state }: RecentRun): boolean {
  return state === "running" || state === "detached" || state === "stopping";
}

/** By the start of its id. Without one: the newest that is unfinished, or else the newest. */
export async function findRun(root: string, id?: string, target?: string): Promise<RecentRun> {
  const runs = (await recentRuns(root)).filter((run) => !target || run.target === target);
  const matches = runs.filter((run) => run.id.startsWith(id ?? ""));
  const found = matches.find((run) => run.lasting && isUnfinished(run)) ?? matches[0];
  if (found && (id === undefined || (id !== "" && matches.length === 1))) return found;
  const where = target ? ` on ${target}` : "";
  if (id === undefined)
    throw new FerryError("usage", `This project has no recent run${where}. Start one with \`ferry run\`.`);
  const cause = found ? `Several runs begin with "${id}"` : `This project has no recent run "${id}"${where}`;
  throw new FerryError("usage", `${cause}. \`ferry runs\` lists them.`);
}

async function sizeOf(folder: string): Promise<number> {
  const sizes = (await namesIn(folder)).map(async (name) => (await stat(path.join(folder, name))).size);
  return (await Promise.all(sizes)).reduce((sum, size) => sum + size, 0);
}

async function removeIfOlder(folder: string, ms: number): Promise<void> {
  if (Date.now() - (await stat(folder)).mtimeMs > ms) await rm(folder, { recursive: true, force: true });
}

/** Finished runs never push out one whose results have yet to be fetched. */
export async function pruneRuns(root: string): Promise<void> {
  const [folder, runs] = [projectFolder(root), await recentRuns(root)];
  let [finished, unfinished, bytes] = [0, 0, 0];
  for (const run of runs) {
    const own = runFolder(root, run.id);
    const isSpare = isUnfinished(run)
      ? ++unfinished > limits.unfinished
      : ++finished > limits.runs || ((bytes += await sizeOf(own)) > limits.bytes && finished > 1);
    if (isSpare || Date.now() - run.startedAt > limits.ms) await rm(own, { recursive: true, force: true });
  }
  for (const name of await namesIn(folder))
    if (!runs.some(({ id }) => id === name)) await removeIfOlder(path.join(folder, name), limits.ms);
  for (const name of await namesIn(path.dirname(folder)))
    await removeIfOlder(path.join(path.dirname(folder), name), limits.ms);
}
