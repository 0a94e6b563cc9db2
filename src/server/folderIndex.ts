import { createHash } from "node:crypto";
import { setImmediate as nextTurn } from "node:timers/promises";
import { configProblem, RootIndex } from "../discovery/rootIndex";
import type { Sources } from "../discovery/sources";
import { staticArgs } from "../project/config";
import { loadProject, type Project } from "../project/project";
import { findRoots, type PytestRoot } from "../project/roots";
import { messageOf } from "../protocol/error";
import { FolderFixtures } from "./fixtures/folderFixtures";
import type { CollectedParams, FilesParams, FolderSettings, IndexedParams, StaticFile } from "./messages";

const batchWeight = 2000;

export interface Listener {
  files: (params: FilesParams) => Promise<void>;
  indexed: (params: IndexedParams) => Promise<void>;
  /** `fixtures` is absent when the folder has been closed. */
  settled: (folder: string, fixtures?: FolderFixtures) => void;
  failed: (message: string) => void;
}

/** Keeps the editor's picture of one workspace folder up to date, sending only the files that differ. */
export class FolderIndex {
  readonly fixtures: FolderFixtures;
  private indexes: RootIndex[] = [];
  /** File to a digest of what the editor has. */
  private readonly sent = new Map<string, string>();
  private readonly edited = new Set<string>();
  private stale = false;
  private working?: Promise<void>;
  private disposed = false;

  constructor(
    private readonly uri: string,
    readonly folder: string,
    private readonly settings: () => FolderSettings,
    private readonly sources: Sources,
    private readonly listener: Listener,
  ) {
    this.fixtures = new FolderFixtures(folder);
  }

  setCollected(collected: CollectedParams): void {
    this.fixtures.setCollected(collected);
    this.working ??= this.work();
  }

  async settled(): Promise<void> {
    await this.working;
  }

  /** Files or config came, went or changed. Parsed files are not parsed again. */
  reindex(): void {
    this.stale = true;
    this.working ??= this.work();
  }

  /** The text of a file changed, in this folder or behind one of its links. */
  edit(file: string): void {
    this.edited.add(this.sources.identity(file));
    this.working ??= this.work();
  }

  dispose(): void {
    this.disposed = true;
  }

  private async work(): Promise<void> {
    await nextTurn();
    while (!this.disposed && (this.stale || this.edited.size > 0)) {
      const [stale, edited] = [this.stale, [...this.edited]];
      this.stale = false;
      this.edited.clear();
      try {
        const changes = stale
          ? [undefined]
          : edited.flatMap((file) => this.indexes.map((index) => index.afterEdit(file)));
        if (changes.includes(undefined)) await this.wholePass(stale);
        else await this.send(changes.flatMap((files) => files ?? []));
      } catch (error) {
        this.listener.failed(`Cannot index ${this.folder}: ${messageOf(error)}`);
      }
    }
    this.working = undefined;
    try {
      if (!this.disposed) this.listener.settled(this.uri, this.fixtures);
    } catch (error) {
      this.listener.failed(`Cannot check the fixtures of ${this.folder}: ${messageOf(error)}`);
    }
  }

  private async wholePass(announce: boolean): Promise<void> {
    const problems: string[] = [];
    const { args: given, defaults } = this.settings();
    const bare: Project = { root: this.folder, config: {}, defaults };
    const fallBack = <T>(value: T, error: unknown): T => {
      problems.push(messageOf(error));
      return value;
    };
    const project = { ...(await loadProject(this.folder).catch((error: unknown) => fallBack(bare, error))), defaults };
    const args = [...staticArgs(project.config), ...given];
    const roots: PytestRoot[] = await findRoots(project, args).catch((error: unknown) =>
      findRoots(fallBack(bare, error), args),
    );
    const pythonPath = defaults?.pythonPath;
    const request = { folder: this.folder, args, pythonPath, sources: this.sources, withFixtures: false };
    const indexes = (this.indexes = roots.map((root) => RootIndex.of(request, root)));
    this.fixtures.setIndexes(indexes);
    problems.push(...indexes.flatMap((index) => configProblem(this.folder, index)?.message ?? []));

    /** File to whether it was listed as a test file: one root's test file may be another's plugin. */
    const listed = new Map<string, boolean>();
    function* everyFile(): Generator<StaticFile> {
      for (const index of indexes) {
        for (const file of index.files()) {
          if (listed.get(file.file)) continue;
          listed.set(file.file, file.isTestFile);
          yield file;
        }
      }
    }
    await this.send(everyFile());
    if (this.disposed) return;
    const removed = [...this.sent.keys()].filter((file) => !listed.has(file));
    for (const file of removed) {
      this.sent.delete(file);
      this.fixtures.parsedOptions.delete(file);
    }
    for (let start = 0; start < removed.length; start += batchWeight) {
      await this.listener.files({ folder: this.uri, files: [], removed: removed.slice(start, start + batchWeight) });
    }
    if (announce) await this.listener.indexed({ folder: this.uri, roots, problems });
  }

  private async send(files: Iterable<StaticFile>): Promise<void> {
    let batch: StaticFile[] = [];
    let weight = 0;
    const flush = async (): Promise<void> => {
      if (batch.length > 0 && !this.disposed)
        await this.listener.files({ folder: this.uri, files: batch, removed: [] });
      [batch, weight] = [[], 0];
      await nextTurn();
    };
    for (const file of files) {
      const own = 1 + file.nodes.length + file.fixtures.length;
      if (weight + own > batchWeight) await flush();
      if (this.disposed) return;
      weight += own;
      this.fixtures.parsedOptions.set(file.file, file.options);
      const digest = createHash("sha1").update(JSON.stringify(file)).digest("base64");
      if (this.sent.get(file.file) !== digest) batch.push(file);
      this.sent.set(file.file, digest);
    }
    await flush();
  }
}
