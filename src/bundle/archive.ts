// The one-file archive: a zip that Python runs. src/agent/ferry_archive reads it.
import { randomUUID } from "node:crypto";
import { createReadStream, createWriteStream, readFileSync } from "node:fs";
import { mkdir, readdir, readFile, rm, stat } from "node:fs/promises";
import path from "node:path";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { ZipFile } from "yazl";
import { toLocal } from "../project/paths";
import { replaceFile } from "../project/replace";
import { codeOf, FerryError, messageOf } from "../protocol/error";
import { strippedContent } from "./notebooks";
import type { SelectedFiles } from "./select";
import { archiveDescription, draftEnding } from "./stayHome";

export interface ArchiveContent {
  root: string;
  selected: SelectedFiles;
  /** How to start pytest. */
  plan: object;
}

const version = 1;
/** A smaller file is read at once and stored as it is: streaming and deflating cost it several trips to other threads. */
const streamFrom = 1024;
const fastFrom = 16 * 1024 * 1024;

const entryPoint = `import os
import sys

if sys.version_info < (3, 8):
    sys.exit("These tests need Python 3.8 or later.")

from ferry_archive.main import main

sys.exit(main(os.path.abspath(os.path.dirname(__file__))))
`;

/** A zip stores local time, so a local date is the same in every zone. */
const fixed = { mtime: new Date(2000, 0, 1, 12), forceDosTimestamp: true, mode: 0o100644 };

/** What ferry_archive imports of the agent, besides notebook/. */
const shared = [
  ...["__init__", "job", "places", "spark/__init__", "spark/patches", "session/__init__", "session/source"],
  ...["layout/__init__", "layout/folders", "layout/metadata", "layout/model"],
];

async function modulesIn(agent: string, folder: string): Promise<string[]> {
  const names = await readdir(toLocal(agent, folder), { recursive: true });
  return names.flatMap((name) => (name.endsWith(".py") ? [`${folder}/${name.replaceAll(path.sep, "/")}`] : [])).sort();
}

async function launcher(assets: string): Promise<[string, string][]> {
  const agent = path.join(assets, "agent");
  const names = [
    ...(await modulesIn(agent, "ferry_archive")),
    ...(await modulesIn(agent, "ferry_agent/notebook")),
    ...shared.map((name) => `ferry_agent/${name}.py`),
  ];
  const texts = await Promise.all(names.map((name) => readFile(toLocal(agent, name), "utf8")));
  return [["__main__.py", entryPoint], ...names.map((name, index): [string, string] => [name, texts[index] ?? ""])];
}

/** The description comes first, which is how a later bundle knows an archive. */
function startZip(description: object, texts: [string, string][]): ZipFile {
  const zip = new ZipFile();
  zip.addBuffer(Buffer.from(JSON.stringify(description)), archiveDescription, fixed);
  for (const [name, text] of texts) zip.addBuffer(Buffer.from(text), name, fixed);
  return zip;
}

async function append(zip: ZipFile, file: string, signal: AbortSignal): Promise<number> {
  const output = createWriteStream(file, { flags: "a" });
  zip.on("error", (error: Error) => output.destroy(error));
  // An abort can come before the file is even open, and the draft must not appear after its removal.
  const closed = new Promise<void>((resolve) => output.once("close", resolve));
  zip.end();
  await pipeline(zip.outputStream, output, { signal }).finally(() => closed);
  return (await stat(file)).size;
}

/** Undefined on any trouble, which the stream then meets and names. */
function readWhole(file: string, size: number): Buffer | undefined {
  try {
    const bytes = readFileSync(file);
    return bytes.length === size ? bytes : undefined;
  } catch {
    return undefined;
  }
}

function addFiles(zip: ZipFile, { root, selected }: ArchiveContent, signal: AbortSignal): void {
  // After each entry yazl searches its list from the start, so it is shown only two at a time, until the last.
  const listing = zip as ZipFile & { entries: unknown[] };
  const all = listing.entries;
  for (const { path: file, size: saved, executable, link } of selected.files) {
    if (link !== undefined) continue;
    const refuse = (problem: string): FerryError =>
      new FerryError("usage", `Cannot archive ${file}: ${problem}, or list it under bundle.exclude in ferry.yaml.`, {
        config: "bundle.exclude",
        orCreate: true,
      });
    if (file.includes("\\")) throw refuse("a zip cannot hold a name with a backslash. Rename it");
    const stripped = strippedContent(root, file);
    const size = stripped?.length ?? saved;
    const options = {
      ...fixed,
      size,
      compressionLevel: size < streamFrom ? 0 : size < fastFrom ? 6 : 1,
      ...(executable && { mode: 0o100755 }),
    };
    const index = all.length;
    zip.addReadStreamLazy(`project/${file}`, options, (give) => {
      listing.entries = index + 1 < all.length ? all.slice(index, index + 2) : all;
      const small = stripped ?? (size < streamFrom ? readWhole(toLocal(root, file), size) : undefined);
      if (small) {
        give(null, Readable.from([small]));
        return;
      }
      const stream = createReadStream(toLocal(root, file), { signal });
      stream.on("error", (error) => zip.emit("error", refuse(`${codeOf(error) ?? error.message}. Make it readable`)));
      stream.prependListener("end", () => {
        if (stream.bytesRead !== size) zip.emit("error", refuse("it changed while it was read. Try again"));
      });
      give(null, stream);
    });
  }
}

/** Gives the archive's size. `out` is replaced whole or not at all. */
export async function writeArchive(
  content: ArchiveContent,
  out: string,
  assets: string,
  signal: AbortSignal,
): Promise<number> {
  const { files, folders } = content.selected;
  const links = files.flatMap((file) => (file.link === undefined ? [] : [[file.path, file.link]]));
  const description = { version, ...content.plan, folders, links };
  const code = await launcher(assets);
  const draft = path.join(path.dirname(out), `.${randomUUID()}${draftEnding}`);
  try {
    await mkdir(path.dirname(out), { recursive: true });
    const zip = startZip(description, code);
    addFiles(zip, content, signal);
    let size = await append(zip, draft, signal);
    // Before 3.13 Python cannot start a zip64 file, but it does start a small zip that follows one.
    if (size >= 0xffffffff || 1 + code.length + files.length - links.length >= 0xffff) {
      size = await append(startZip({ ...description, contentLength: size }, code), draft, signal);
    }
    replaceFile(draft, out);
    return size;
  } catch (error) {
    await rm(draft, { force: true }).catch(() => undefined);
    signal.throwIfAborted();
    if (error instanceof FerryError) throw error;
    const cause = codeOf(error) === "ENOSPC" ? "the disk is full" : (codeOf(error) ?? messageOf(error));
    throw new FerryError("usage", `Cannot write ${out} (${cause}). Choose another place for the archive.`, {
      step: "elsewhere",
    });
  }
}
