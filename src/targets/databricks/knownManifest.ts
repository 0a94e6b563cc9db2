// The manifest that a driver's disk got last, kept between sessions. A wrong one costs only a second order.
import path from "node:path";
import { z } from "zod";
import { cacheFolder } from "../../project/paths";
import { loadCache, parseStored, saveCache, shortHash } from "../../project/stored";
import type { Manifest } from "../../protocol/manifest";

const entry = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("file"), hash: z.string(), size: z.number(), executable: z.boolean() }),
  z.object({ kind: z.literal("link"), to: z.string() }),
  z.object({ kind: z.literal("folder") }),
]);
const stored = z.object({ version: z.literal(1), id: z.string(), entries: z.array(z.tuple([z.string(), entry])) });

export interface NamedManifest {
  id: string;
  manifest: Manifest;
}

function digest(value: unknown): string {
  return shortHash(JSON.stringify(value), 32);
}

export function named(manifest: Manifest): NamedManifest {
  return { id: digest([...manifest]), manifest };
}

function fileFor(disk: string, key: string): string {
  return path.join(cacheFolder(), "hashes", `sent-${digest([disk, key])}`);
}

export async function loadKnown(disk: string, key: string): Promise<NamedManifest | undefined> {
  const known = parseStored(await loadCache(fileFor(disk, key)), stored);
  return known && { id: known.id, manifest: new Map(known.entries) };
}

export async function saveKnown(disk: string, key: string, { id, manifest }: NamedManifest): Promise<void> {
  await saveCache(fileFor(disk, key), JSON.stringify({ version: 1, id, entries: [...manifest] }));
}
