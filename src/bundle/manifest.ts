import { createHash, hash as hashOf } from "node:crypto";
import { closeSync, createReadStream, openSync, readFileSync, readSync } from "node:fs";
import { isJupyter } from "../project/notebook";
import { toLocal } from "../project/paths";
import type { Project } from "../project/project";
import { isSettled } from "../project/stamp";
import { codeOf, FerryError, messageOf } from "../protocol/error";
import type { Manifest } from "../protocol/manifest";
import { loadHashes, saveHashes } from "./hashCache";
import { withoutOutputs } from "./notebooks";
import { Pace } from "./pace";
import type { SelectedFiles } from "./select";

const streamFrom = 512 * 1024;

interface Content {
  hash: string;
  size: number;
}

function hashBytes(bytes: Buffer): Content {
  return { hash: hashOf("sha256", bytes), size: bytes.length };
}

const scratch = Buffer.allocUnsafeSlow(streamFrom);

/** Reads into one buffer, which spares `readFileSync`'s allocation and its look at the size. */
function hashSmall(local: string, size: number): Content {
  const file = openSync(local, "r");
  try {
    const count = readSync(file, scratch, 0, size + 1, 0);
    // Any other count means that the file has just changed, or that the read fell short.
    return hashBytes(count === size ? scratch.subarray(0, count) : readFileSync(file));
  } finally {
    closeSync(file);
  }
}

async function hashLarge(local: string, signal: AbortSignal): Promise<Content> {
  const hash = createHash("sha256");
  const stream = createReadStream(local, { highWaterMark: streamFrom, signal });
  for await (const chunk of stream as AsyncIterable<Buffer>) hash.update(chunk);
  return { hash: hash.digest("hex"), size: stream.bytesRead };
}

/** A file deleted since it was selected is left out. */
export async function buildManifest(project: Project, selected: SelectedFiles, signal: AbortSignal): Promise<Manifest> {
  const known = await loadHashes(project.root);
  const manifest: Manifest = new Map();
  const pace = new Pace();
  let learned = false;
  for (const { path, size, executable, stamp, changedAt, link } of selected.files) {
    if (pace.due) await pace.rest();
    signal.throwIfAborted();
    const cached = known.get(path);
    if (link !== undefined) {
      manifest.set(path, { kind: "link", to: link });
    } else if (cached?.stamp === stamp) {
      manifest.set(path, { kind: "file", hash: cached.hash, size: cached.size, executable });
    } else {
      const local = toLocal(project.root, path);
      const readAt = Date.now();
      let content: Content;
      try {
        if (isJupyter(path)) content = hashBytes(withoutOutputs(local));
        else content = size < streamFrom ? hashSmall(local, size) : await hashLarge(local, signal);
      } catch (error) {
        signal.throwIfAborted();
        if (codeOf(error) === "ENOENT") continue;
        throw new FerryError(
          "usage",
          `Cannot read ${path} for the bundle (${codeOf(error) ?? messageOf(error)}). ` +
            "Make it readable, or list it under bundle.exclude in ferry.yaml.",
          { config: "bundle.exclude", orCreate: true },
          { step: "again" },
        );
      }
      manifest.set(path, { kind: "file", ...content, executable });
      if ((content.size === size || isJupyter(path)) && isSettled(changedAt, readAt)) {
        known.set(path, { stamp, ...content });
        learned = true;
      }
    }
  }
  for (const folder of selected.folders) manifest.set(folder, { kind: "folder" });
  if (learned) {
    // Another profile's large files should not be hashed again after a run without them.
    if (known.size > 2 * manifest.size + 10_000)
      for (const path of known.keys()) if (!manifest.has(path)) known.delete(path);
    await saveHashes(project.root, known);
  }
  return manifest;
}
