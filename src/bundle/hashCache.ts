// Content hashes by stamp, kept in memory and between sessions. Losing them costs only time.
import { createHash, randomUUID } from "node:crypto";
import { mkdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import path from "node:path";
import { cacheFolder } from "../project/paths";
import { Pace } from "./pace";

/** By project path. */
export type Hashes = Map<string, { stamp: string; hash: string }>;

const header = "ferry-hashes 1";
const inMemory = new Map<string, Hashes>();

function fileFor(root: string): string {
  return path.join(cacheFolder(), "hashes", createHash("sha256").update(root).digest("hex").slice(0, 32));
}

export async function loadHashes(root: string): Promise<Hashes> {
  const file = fileFor(root);
  const known = inMemory.get(file);
  if (known) return known;
  const [first, ...lines] = (await readFile(file, "utf8").catch(() => "")).split("\0");
  const hashes: Hashes = new Map();
  const pace = new Pace();
  for (const line of first === header ? lines : []) {
    if (pace.due) await pace.rest();
    const [, hash, stamp, name] = /^([0-9a-f]{64}) (\S+) (.+)$/s.exec(line) ?? [];
    if (hash && stamp && name) hashes.set(name, { stamp, hash });
  }
  inMemory.set(file, hashes);
  return hashes;
}

export async function saveHashes(root: string, hashes: Hashes): Promise<void> {
  const file = fileFor(root);
  inMemory.set(file, hashes);
  let text = header;
  const pace = new Pace();
  for (const [name, { stamp, hash }] of hashes) {
    if (pace.due) await pace.rest();
    text += `\0${hash} ${stamp} ${name}`;
  }
  const draft = `${file}.${randomUUID()}`;
  try {
    await mkdir(path.dirname(file), { recursive: true, mode: 0o700 });
    await writeFile(draft, text, { mode: 0o600 });
    await rename(draft, file);
  } catch {
    await rm(draft, { force: true }).catch(() => undefined);
  }
}
