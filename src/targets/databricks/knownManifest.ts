// The manifest that a driver's disk got last, kept between sessions. A wrong one costs only a second order.
import { createHash, randomUUID } from "node:crypto";
import { mkdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import path from "node:path";
import { z } from "zod";
import { cacheFolder } from "../../project/paths";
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
  return createHash("sha256").update(JSON.stringify(value)).digest("hex").slice(0, 32);
}

export function named(manifest: Manifest): NamedManifest {
  return { id: digest([...manifest]), manifest };
}

function fileFor(disk: string, key: string): string {
  return path.join(cacheFolder(), "hashes", `sent-${digest([disk, key])}`);
}

export async function loadKnown(disk: string, key: string): Promise<NamedManifest | undefined> {
  try {
    const { id, entries } = stored.parse(JSON.parse(await readFile(fileFor(disk, key), "utf8")));
    return { id, manifest: new Map(entries) };
  } catch {
    return undefined;
  }
}

export async function saveKnown(disk: string, key: string, { id, manifest }: NamedManifest): Promise<void> {
  const file = fileFor(disk, key);
  const draft = `${file}.${randomUUID()}`;
  try {
    await mkdir(path.dirname(file), { recursive: true, mode: 0o700 });
    await writeFile(draft, JSON.stringify({ version: 1, id, entries: [...manifest] }), { mode: 0o600 });
    await rename(draft, file);
  } catch {
    await rm(draft, { force: true }).catch(() => undefined);
  }
}
