import { readCells } from "../project/notebook";
import type { CellsParams } from "./messages";
import { localPath } from "./workspace";

export function savedCells({ uri }: CellsParams): string[] | null {
  const file = localPath(uri);
  try {
    return (file === undefined ? undefined : readCells(file))?.map(({ lines }) => lines.join("\n")) ?? null;
  } catch {
    // Discovery reports a notebook that cannot be read.
    return null;
  }
}
