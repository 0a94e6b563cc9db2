// A run's folder in each store.
import { createHash, randomBytes } from "node:crypto";
import os from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { shortHash } from "../../../project/stored";
import { FerryError, messageOf } from "../../../protocol/error";
import type { Place } from "../../../protocol/order";
import type { Label } from "../orders";
import type { Store, Stores } from "./store";

/** Holds the id of the latest job run that uses the folder. */
export const jobRecord = "job-run";
/** The format's version, when it was made, the machine and process that made it, and a random part. */
export const folderName = /^ferry1-(\d+)-([\da-f]{8})-(\d+)-[\da-f]{12}$/;

export function thisMachine(): string {
  return shortHash(os.hostname(), 8);
}

/** Its folders are made when they are first needed. */
export class Scratch {
  name = `ferry1-${Date.now()}-${thisMachine()}-${process.pid}-${randomBytes(6).toString("hex")}`;
  private readonly used = new Map<Store, Promise<void>>();

  private readonly delivered = new Map<string, Promise<string>>();

  constructor(readonly stores: Stores) {}

  /** Takes over the folders that an earlier Ferry left under that name. */
  adopt(name: string): void {
    if (!folderName.test(name))
      throw new FerryError("usage", "The record of the run is damaged. Run its tests again.", { step: "runTests" });
    this.name = name;
    for (const store of [this.stores.bulk, this.stores.script, this.stores.secret])
      this.used.set(store, Promise.resolve());
  }

  /** Resolves to the file's path in the API. */
  async write(store: Store, name: string, bytes: Uint8Array, signal: AbortSignal): Promise<string> {
    const made = this.used.get(store) ?? store.makeFolder(this.pathIn(store), signal);
    this.used.set(store, made);
    await made;
    await store.write(this.pathIn(store, name), bytes, signal);
    return this.pathIn(store, name);
  }

  /** A carrier's `deliver`. Shards send the same bundle, which is uploaded once. */
  async deliver(part: Buffer, { run, name, secret }: Label, signal: AbortSignal): Promise<Place> {
    const store = secret ? this.stores.secret : this.stores.bulk;
    const key = `${String(secret)} ${createHash("sha256").update(part).digest("hex")}`;
    const written = this.delivered.get(key) ?? this.write(store, `${run}-${name}`, part, signal);
    this.delivered.set(key, written);
    return { file: store.mounted(await written) };
  }

  /** Resolves to the folder's path in the API. */
  async makeFolder(store: Store, name: string, signal: AbortSignal): Promise<string> {
    const made = store.makeFolder(this.pathIn(store, name), signal);
    if (!this.used.has(store)) this.used.set(store, made);
    await made;
    return this.pathIn(store, name);
  }

  /** Keeps other clients from removing the folders while that job run goes on. */
  async noteJob(runId: string, signal: AbortSignal): Promise<void> {
    for (const store of this.used.keys()) await this.write(store, jobRecord, Buffer.from(runId), signal);
  }

  /** Resolves to a sentence for each folder that had to stay. */
  async remove(patienceMs = 60_000): Promise<string[]> {
    const signal = AbortSignal.timeout(patienceMs);
    const complaints = [...this.used].map(async ([store, made]) => {
      const folder = this.pathIn(store);
      // A write from the cluster that lands late makes the first try fail.
      const again = async (): Promise<void> => {
        await made;
        await sleep(2000);
        await store.removeFolder(folder, signal);
      };
      try {
        await store.removeFolder(folder, signal).catch(again);
        return [];
      } catch (error) {
        const [outcome] = await Promise.allSettled([made]);
        return outcome.status === "rejected" ? [] : [`${folder} is left for \`ferry clean\`. ${messageOf(error)}`];
      }
    });
    this.used.clear();
    return (await Promise.all(complaints)).flat();
  }

  private pathIn(store: Store, ...names: string[]): string {
    return path.posix.join(store.root, this.name, ...names);
  }
}
