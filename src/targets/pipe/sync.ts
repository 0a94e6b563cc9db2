import { randomBytes } from "node:crypto";
import { type Bundle, changesBetween } from "../../bundle/bundle";
import { readPieces } from "../../bundle/pieces";
import { FerryError } from "../../protocol/error";
import type { RunEvent } from "../../protocol/events";
import { damaged } from "../../protocol/frames";
import { missingPaths } from "../../protocol/requests";
import { count } from "../../protocol/words";
import type { Wheels } from "../target";
import type { Connection } from "./connection";

const batchSize = 1024 * 1024;
/** After a batch that would not compress, this many are sent without trying. */
const uncompressedRun = 16;

/** Sends the target what it lacks of the bundle. It takes one round trip. */
export async function* sync(
  connection: Connection,
  root: string,
  { key, name, manifest }: Bundle,
  compress: boolean,
  signal: AbortSignal,
): AsyncGenerator<RunEvent> {
  const changes = changesBetween(connection.manifests.get(key), manifest);
  connection.manifests.set(key, manifest);
  await connection.send({ type: "sync", key, name }, Buffer.from(JSON.stringify(changes)), compress);
  const answer = await connection.receive();
  signal.throwIfAborted();
  if (answer.type === "error") throw new FerryError("target", answer.message);
  if (answer.type !== "missing") throw damaged("no answer to the manifest");
  const missing = missingPaths.parse(JSON.parse(answer.payload.toString()));
  // The target says what it wants, but gets nothing that is not in the bundle.
  if (missing.some((path) => manifest.get(path)?.kind !== "file")) throw damaged("it asked for an unknown file");
  if (missing.length) yield { type: "phase", text: `sending ${count(missing.length, "file")}` };
  let skip = 0;
  for await (const { pieces, bytes } of readPieces(root, missing, batchSize)) {
    signal.throwIfAborted();
    if (!connection.alive) return;
    const tried = compress && skip-- <= 0;
    if (!(await connection.send({ type: "files", pieces }, bytes, tried)) && tried) skip = uncompressedRun;
  }
}

export async function* sendWheels(
  connection: Connection,
  { house, folder, names }: Wheels,
  signal: AbortSignal,
): AsyncGenerator<RunEvent> {
  yield { type: "phase", text: `sending ${count(names.length, "wheel")}` };
  const transfer = randomBytes(4).toString("hex");
  for await (const { pieces, bytes } of readPieces(folder, names, batchSize)) {
    signal.throwIfAborted();
    if (!connection.alive) return;
    await connection.send({ type: "wheels", house, transfer, pieces }, bytes);
  }
}
