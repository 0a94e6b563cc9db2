// Removes the folders that earlier clients left in the stores.
import path from "node:path";
import type { Cleaned } from "../../../protocol/requests";
import { isAlive } from "../../processes";
import type { DatabricksClient } from "../api/client";
import { isMissing } from "../api/error";
import { endOf } from "../api/runState";
import { folderName, jobRecord, thisMachine } from "./scratch";
import type { Store, Stores } from "./store";

/** After this long, another machine's folder is left over unless its job run goes on. */
const foreignMs = 24 * 3600_000;

/** How long a job run's results wait for `ferry attach`. */
export const unfetchedMs = 14 * 24 * 3600_000;

async function jobGoesOn(client: DatabricksClient, record: Buffer | undefined, signal: AbortSignal): Promise<boolean> {
  const id = record?.toString();
  if (!id || !/^\d{1,20}$/.test(id)) return false;
  try {
    return !endOf(await client.getRun(id, signal));
  } catch (error) {
    // Another user's run in a shared folder may be closed to this one.
    return !isMissing(error);
  }
}

async function sizeOf(store: Store, folder: string, signal: AbortSignal): Promise<number> {
  let sum = 0;
  for (const { name, isFolder, size } of await store.list(folder, signal))
    sum += isFolder ? await sizeOf(store, `${folder}/${name}`, signal) : size;
  return sum;
}

/**
 * Removes the folders whose client and job run are both gone. Nothing that Ferry did not name is touched.
 * Results younger than `spareMs` stay.
 */
export async function removeLeftovers(
  client: DatabricksClient,
  stores: Stores,
  signal: AbortSignal,
  spareMs = 0,
): Promise<Cleaned> {
  const cleaned = { folder: stores.bulk.root, freed: 0, inUse: false };
  for (const store of new Set([stores.bulk, stores.script, stores.secret])) {
    for (const { name, isFolder } of await store.list(store.root, signal)) {
      const [, madeAt, machine, pid] = folderName.exec(name) ?? [];
      if (!isFolder || madeAt === undefined) continue;
      const folder = path.posix.join(store.root, name);
      const abandoned = Date.now() - Number(madeAt) > foreignMs || (machine === thisMachine() && !isAlive(Number(pid)));
      const record = abandoned ? await store.read(`${folder}/${jobRecord}`, signal) : undefined;
      if (!abandoned || (await jobGoesOn(client, record, signal))) {
        cleaned.inUse = true;
        continue;
      }
      if (record && store === stores.bulk && Date.now() - Number(madeAt) < spareMs) {
        // The order's parts may hold secrets.
        for (const entry of store === stores.secret ? await store.list(folder, signal) : [])
          if (entry.name.endsWith(".part")) await store.removeFolder(`${folder}/${entry.name}`, signal);
        continue;
      }
      cleaned.freed += await sizeOf(store, folder, signal);
      await store.removeFolder(folder, signal);
    }
  }
  return cleaned;
}
