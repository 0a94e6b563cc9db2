// An .ipynb travels without what running it has saved. Every cell stays, so its lines are the same on both sides.
import { readFileSync, statSync } from "node:fs";
import { checkJupyterSize, isJupyter, parseJupyter } from "../project/notebook";
import { toLocal } from "../project/paths";
import { decodeText } from "../project/text";
import { messageOf } from "../protocol/error";
import type { BundleFile } from "./select";

function fieldsOf(json: unknown): Record<string, unknown> {
  return typeof json === "object" ? { ...json } : {};
}

/** The rest of a cell's metadata holds the times of its last run. */
function bareCell(json: unknown): object {
  const { cell_type, id, source, metadata } = fieldsOf(json);
  const unrun = cell_type === "code" && { execution_count: null, outputs: [] };
  return { cell_type, id, metadata: { tags: fieldsOf(metadata).tags }, source, ...unrun };
}

function serialise(json: unknown, cells: unknown[]): Buffer {
  const { metadata, nbformat = 4, nbformat_minor = 0 } = fieldsOf(json);
  const kept = { ...fieldsOf(metadata), widgets: undefined };
  return Buffer.from(JSON.stringify({ cells: cells.map(bareCell), metadata: kept, nbformat, nbformat_minor }));
}

/** A malformed notebook comes back as it is, so that the target reports it. Throws only if the file cannot be read. */
export function withoutOutputs(local: string): Buffer {
  const { size } = statSync(local);
  try {
    checkJupyterSize(size);
  } catch (error) {
    // It fails only the tests that run it, and says why.
    const message = JSON.stringify(`Ferry did not send this notebook: ${messageOf(error)}.`);
    return serialise({}, [{ cell_type: "code", source: `raise RuntimeError(${message})` }]);
  }
  const bytes = readFileSync(local);
  try {
    const { text, guessedAt } = decodeText(bytes);
    // Written anew, a guess at its letters would run there as if it were certain.
    if (guessedAt !== undefined) return bytes;
    const { json, cells } = parseJupyter(text);
    return serialise(
      json,
      cells.map((cell) => cell.json),
    );
  } catch {
    return bytes;
  }
}

/** What travels in place of a notebook. Undefined for other files, and on trouble, which reading it as it is meets. */
export function strippedContent(root: string, file: string): Buffer | undefined {
  try {
    return isJupyter(file) ? withoutOutputs(toLocal(root, file)) : undefined;
  } catch {
    return undefined;
  }
}

/** The files with the sizes at which they travel. It reads every notebook. */
export function withSentSizes(root: string, files: readonly BundleFile[]): BundleFile[] {
  return files.map((file) => {
    const stripped = file.link === undefined ? strippedContent(root, file.path) : undefined;
    return stripped ? { ...file, size: stripped.length } : file;
  });
}
