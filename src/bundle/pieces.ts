import { closeSync, openSync, readSync } from "node:fs";
import { toLocal } from "../project/paths";
import { strippedContent } from "./notebooks";
import { Pace } from "./pace";

/** Small files whole and large ones in part, one after another in `bytes`. */
export interface Pieces {
  pieces: [path: string, size: number, last: boolean][];
  bytes: Buffer;
}

/** Streams files in batches of at most `size` bytes. One that has vanished comes out empty, and fails its hash. */
export async function* readPieces(root: string, paths: readonly string[], size: number): AsyncGenerator<Pieces> {
  const pace = new Pace();
  let batch: Pieces = { pieces: [], bytes: Buffer.allocUnsafe(size) };
  let used = 0;
  for (const path of paths) {
    let stripped = strippedContent(root, path);
    const file = stripped ? undefined : tryOpen(toLocal(root, path));
    try {
      for (let last = false; !last;) {
        if (pace.due) await pace.rest();
        const start = used;
        while (!last && used < size) {
          const count =
            file === undefined
              ? (stripped?.copy(batch.bytes, used) ?? 0)
              : readSync(file, batch.bytes, used, size - used, null);
          stripped = stripped?.subarray(count);
          used += count;
          last = count === 0;
        }
        batch.pieces.push([path, used - start, last]);
        if (used === size || batch.pieces.length >= 500) {
          yield { pieces: batch.pieces, bytes: batch.bytes.subarray(0, used) };
          batch = { pieces: [], bytes: Buffer.allocUnsafe(size) };
          used = 0;
        }
      }
    } finally {
      if (file !== undefined) closeSync(file);
    }
  }
  if (batch.pieces.length) yield { pieces: batch.pieces, bytes: batch.bytes.subarray(0, used) };
}

function tryOpen(file: string): number | undefined {
  try {
    return openSync(file, "r");
  } catch {
    return undefined;
  }
}
