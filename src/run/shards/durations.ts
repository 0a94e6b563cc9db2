// How long each test took when it last ran. Losing that costs only balance, so nothing here fails a run.
// A run appends a line for each of its files, and so never pays for the size of the suite.
import { appendFile, open } from "node:fs/promises";
import path from "node:path";
import { z } from "zod";
import { Pace } from "../../bundle/pace";
import { cacheFolder } from "../../project/paths";
import { identityOf } from "../../project/spelling";
import { loadCache, parseStored, saveCache, shortHash } from "../../project/stored";

/** Milliseconds are null for a test that did not run, and 0 for one that was skipped. Neither replaces a figure. */
const timing = z.tuple([z.string(), z.string().nullable(), z.number().nonnegative().nullable()]);
export type Timing = [id: string, function: string | null, ms: number | null];

/** `whole`: the file has no other tests. `volatile`: functions some of whose cases had other ids the time before. */
const entry = z.object({
  file: z.string(),
  whole: z.boolean(),
  tests: z.array(timing),
  volatile: z.array(z.string()).optional(),
});
export type Entry = z.infer<typeof entry>;

export interface Recorded {
  tests: Map<string, Timing>;
  volatile: Set<string>;
}

/** It is followed by the size of the rest, as it was when the file was last written whole. */
const header = "ferry-durations 1 ";
const growth = 1 << 20;

function fileFor(root: string): string {
  return path.join(cacheFolder(), "durations", shortHash(identityOf(root), 32));
}

function apply(known: Recorded | undefined, { whole, tests, volatile }: Entry): Recorded {
  const before = known?.tests ?? new Map<string, Timing>();
  const functionsOf = (some: Iterable<Timing>): Set<string> => new Set([...some].flatMap(([, of]) => of ?? []));
  const next = whole || !known ? { tests: new Map<string, Timing>(), volatile: new Set(volatile) } : known;
  if (whole) {
    const ids = new Set(tests.map(([id]) => id));
    const lost = functionsOf([...before.values()].filter(([id]) => !ids.has(id)));
    for (const name of functionsOf(tests.filter(([id]) => !before.has(id))))
      if (lost.has(name)) next.volatile.add(name);
  }
  for (const [id, of, ms] of tests) next.tests.set(id, [id, of, ms || (before.get(id)?.[2] ?? ms)]);
  return next;
}

/** By file. */
export async function loadDurations(root: string): Promise<Map<string, Recorded>> {
  const [first = "", ...lines] = (await loadCache(fileFor(root))).split("\n");
  const files = new Map<string, Recorded>();
  const pace = new Pace();
  for (const line of first.startsWith(header) ? lines : []) {
    const found = line ? parseStored(line, entry) : undefined;
    if (found) files.set(found.file, apply(files.get(found.file), found));
    if (pace.due) await pace.rest();
  }
  return files;
}

/** Each starts with a line end, so that what follows a torn line can be read. */
function linesOf(entries: Entry[]): string {
  return entries.map((one) => `\n${JSON.stringify(one)}`).join("");
}

async function hasRoom(file: string): Promise<boolean> {
  const handle = await open(file).catch(() => undefined);
  if (!handle) return false;
  try {
    const [start = ""] = (await handle.read(Buffer.alloc(64))).buffer.toString().split("\n");
    return start.startsWith(header) && (await handle.stat()).size < 2 * Number(start.slice(header.length)) + growth;
  } finally {
    await handle.close();
  }
}

export async function saveDurations(root: string, entries: Entry[]): Promise<void> {
  const file = fileFor(root);
  if (await hasRoom(file).catch(() => false)) {
    await appendFile(file, linesOf(entries)).catch(() => undefined);
    return;
  }
  const files = await loadDurations(root);
  for (const one of entries) files.set(one.file, apply(files.get(one.file), one));
  const text = linesOf(
    [...files].map(([name, { tests, volatile }]) => ({
      file: name,
      whole: true,
      tests: [...tests.values()],
      volatile: [...volatile],
    })),
  );
  await saveCache(file, `${header}${Buffer.byteLength(text)}${text}`);
}
