// Warm contexts outlive a process, as one file for each pair. Renaming the file takes the pair, so one run has it.
import { randomBytes } from "node:crypto";
import { readdir, rename, rm } from "node:fs/promises";
import os from "node:os";
import path from "node:path";
import { z } from "zod";
import { cacheFolder } from "../../../project/paths";
import { loadCache, parseStored, saveCache, shortHash } from "../../../project/stored";
import { isAlive } from "../../processes";

const pair = z.object({
  version: z.literal(1),
  /** Changes when the driver restarts, and with the agent and its folder. */
  setting: z.string(),
  /** The project whose tests the runner has run. */
  project: z.string(),
  createdAt: z.number(),
  runner: z.string().optional(),
  reader: z.string().optional(),
  /** Whether the runner has been sent the agent. */
  stocked: z.boolean(),
  /** Whether the reader sees the runner's files; absent until it is probed. */
  shared: z.boolean().optional(),
});
export type Pair = z.infer<typeof pair>;

/** A context's credentials for workspace files lapse after 36 hours. */
const longestMs = 24 * 3600_000;
/** A cluster has room for 145 contexts, which all its users share. */
const mostIdle = 2;

async function readPair(file: string): Promise<Pair | undefined> {
  return parseStored(await loadCache(file), pair);
}

/** A pair that is this run's alone. Where its file cannot be written, the next run only starts cold. */
export class Lease {
  constructor(
    readonly pair: Pair,
    private readonly stem: string,
  ) {}

  private get file(): string {
    return `${this.stem}.${process.pid}`;
  }

  static async take(stem: string, ending: string): Promise<Lease | undefined> {
    const file = `${stem}.${process.pid}`;
    try {
      await rename(`${stem}.${ending}`, file);
    } catch {
      return undefined;
    }
    const found = await readPair(file);
    if (!found) await rm(file, { force: true });
    return found && new Lease(found, stem);
  }

  async save(): Promise<void> {
    await saveCache(this.file, JSON.stringify(this.pair));
  }

  async release(): Promise<void> {
    if (this.pair.runner ?? this.pair.reader) {
      await this.save();
      await rename(this.file, `${this.stem}.idle`).catch(() => undefined);
    } else await rm(this.file, { force: true }).catch(() => undefined);
  }
}

/** One user's pairs on one cluster. */
export class Pairs {
  private readonly folder: string;

  constructor(owner: { host: string; user: string; clusterId: string }) {
    // A process id means nothing on another machine that shares this home folder.
    const key = JSON.stringify([os.hostname(), owner.host, owner.user, owner.clusterId]);
    this.folder = path.join(cacheFolder(), "contexts", shortHash(key, 16));
  }

  fresh(setting: string, project: string): Lease {
    const stem = path.join(this.folder, randomBytes(8).toString("hex"));
    return new Lease({ version: 1, setting, project, createdAt: Date.now(), stocked: false }, stem);
  }

  /** The project's own pair, else another project's once there are enough, else an empty one. */
  async take(setting: string, project: string): Promise<Lease> {
    const idle = (await this.list()).filter((one) => one.ending === "idle" && fits(one.pair, setting));
    const own = idle.filter((one) => one.pair?.project === project);
    for (const { stem } of [...own, ...(idle.length >= mostIdle ? idle : [])]) {
      const lease = await Lease.take(stem, "idle");
      if (lease) return lease;
    }
    return this.fresh(setting, project);
  }

  /** Those that a killed process left, and the idle ones that do not fit `setting`. Without it, none does. */
  async takeUnwanted(setting?: string): Promise<Lease[]> {
    const unwanted = (await this.list()).filter(({ ending, pair: found }) =>
      ending === "idle" ? !fits(found, setting) : !isAlive(Number(ending)),
    );
    const leases = await Promise.all(unwanted.map(({ stem, ending }) => Lease.take(stem, ending)));
    return leases.filter((lease) => lease !== undefined);
  }

  /** Oldest first. */
  private async list(): Promise<{ stem: string; ending: string; pair: Pair | undefined }[]> {
    const names = await readdir(this.folder).catch(() => []);
    const found = names.flatMap((name) => {
      const [, id, ending] = /^([\da-f]{16})\.(idle|[1-9]\d*)$/.exec(name) ?? [];
      return id && ending ? [{ stem: path.join(this.folder, id), ending }] : [];
    });
    const read = await Promise.all(
      found.map(async (one) => ({ ...one, pair: await readPair(`${one.stem}.${one.ending}`) })),
    );
    return read.sort((a, b) => (a.pair?.createdAt ?? 0) - (b.pair?.createdAt ?? 0));
  }
}

function fits(found: Pair | undefined, setting: string | undefined): boolean {
  return found !== undefined && found.setting === setting && Date.now() - found.createdAt < longestMs;
}
