import { stat } from "node:fs/promises";
import type * as vscode from "vscode";
import { isJupyter } from "../../project/notebook";
import { fileUri } from "../location";
import { Layout, type Spot } from "./layout";

/** Each cell's source on disk. The language server reads it, since outputs can make the file huge. */
export type ReadCells = (notebook: vscode.Uri) => Promise<string[] | undefined>;

/** The cells that one run's lines refer to. */
export class SavedCells {
  private readonly layouts = new Map<string, Layout | undefined>();

  constructor(
    private readonly root: string,
    private readonly readCells: ReadCells,
  ) {}

  /** A notebook that was saved after the run began has other lines than the run saw, so it stays unknown. */
  async load(files: Iterable<string>, startedAt: number): Promise<void> {
    for (const file of files) {
      if (!isJupyter(file) || this.layouts.has(file)) continue;
      const uri = fileUri(this.root, file);
      const sources = await this.readCells(uri);
      const savedAt = await stat(uri.fsPath).then(
        ({ mtimeMs }) => Math.floor(mtimeMs),
        () => 0,
      );
      const isNewer = startedAt < savedAt && savedAt <= Date.now();
      this.layouts.set(file, sources && !isNewer ? new Layout(sources) : undefined);
    }
  }

  /** Undefined unless the file is an .ipynb that has been loaded. */
  spot({ file, line }: { file: string; line?: number }): Spot | undefined {
    return line === undefined ? undefined : this.layouts.get(file)?.spot(line);
  }
}
