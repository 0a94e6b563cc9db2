// Content hashes by stamp, kept in memory and between sessions. Losing them costs only time.
import path from "node:path";
import { cacheFolder } from "../project/paths";
import { identityOf } from "../project/spelling";
import { loadCache, saveCache, shortHash } from "../project/stored";
import { Pace } from "./pace";

/** By project path. `size` is that of what was hashed, which for a notebook is less than the file. */
type Hashes = Map<string, { stamp: string; hash: string; size: number }>;

const header = "ferry-hashes 2";
const inMemory = new Map<string, Hashes>();

function fileFor(root: string): string {
  return path.join(cacheFolder(), "hashes", shortHash(identityOf(root), 32));
}

/** Callers share the map, and add to it. */
export async function loadHashes(root: string): Promise<Hashes> {
  const file = fileFor(root);
  const known = inMemory.get(file);
  if (known) return known;
  const [first, ...lines] = (await loadCache(file)).split("\0");
  const hashes: Hashes = new Map();
  const pace = new Pace();
  for (const line of first === header ? lines : []) {
    if (pace.due) await pace.rest();
    const [, hash, size, stamp, name] = /^([0-9a-f]{64}) (\d+) (\S+) (.+)$/s.exec(line) ?? [];
    if (hash && stamp && name) hashes.set(name, { stamp, hash, size: Number(size) });
  }
  inMemory.set(file, hashes);
  return hashes;
}

export async function saveHashes(root: string, hashes: Hashes): Promise<void> {
  const file = fileFor(root);
  let text = header;
  const pace = new Pace();
  for (const [name, { stamp, hash, size }] of hashes) {
    if (pace.due) await pace.rest();
    text += `\0${hash} ${size} ${stamp} ${name}`;
  }
  await saveCache(file, text);
}
