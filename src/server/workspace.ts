import path from "node:path";
import { isDeepStrictEqual } from "node:util";
import { FileChangeType, type FileEvent } from "vscode-languageserver/node";
import { URI } from "vscode-uri";
import type { Sources } from "../discovery/sources";
import { isBehindBazelLink } from "../project/bazel";
import { statOf } from "../project/files";
import { isCodeFile } from "../project/notebook";
import { toProject } from "../project/paths";
import { fromEditor } from "../project/spelling";
import type { FolderFixtures } from "./fixtures/folderFixtures";
import { FolderIndex, type Listener } from "./folderIndex";
import type { ConfigureParams, FolderSettings } from "./messages";

const typingPause = 150;
const configFile = /\.(ini|toml|cfg)$|^(ferry\.yaml|setup\.py)$/;
/** Folders that tools write to all the time. Their events are ignored. */
const churn = /(^|\/)(\.git|\.\w+_cache|\.hypothesis|__pycache__|node_modules|site-packages)(\/|$)/;

export function localPath(uri: string): string | undefined {
  const parsed = URI.parse(uri);
  return parsed.scheme === "file" ? path.resolve(parsed.fsPath) : undefined;
}

/** Turns what the editor reports into work for each folder's index. */
export class Workspace {
  private readonly folders = new Map<string, FolderIndex>();
  private readonly settings = new Map<string, FolderSettings>();
  private readonly typing = new Map<string, { timer: NodeJS.Timeout; apply: () => void }>();

  constructor(
    private readonly sources: Sources,
    private readonly listener: Listener,
  ) {}

  addFolder(uri: string): void {
    const folder = localPath(uri);
    if (folder === undefined || this.folders.has(uri)) return;
    const index = new FolderIndex(uri, folder, () => this.settingsOf(uri), this.sources, this.listener);
    this.folders.set(uri, index);
    index.reindex();
  }

  removeFolder(uri: string): void {
    const index = this.folders.get(uri);
    if (!index) return;
    index.dispose();
    this.listener.settled(uri);
    this.folders.delete(uri);
    // Nobody watches it from now on.
    this.sources.forgetBelow(index.folder);
  }

  folder(uri: string): FolderIndex | undefined {
    return this.folders.get(uri);
  }

  /** The innermost folder that holds a Python file, and the file's path there. */
  holding(uri: string): { folder: string; fixtures: FolderFixtures; file: string } | undefined {
    const local = localPath(uri);
    if (!local?.endsWith(".py")) return undefined;
    const found = [...this.folders].flatMap(([folder, { fixtures }]) => {
      const file = fromEditor(fixtures.folder, local);
      return file === undefined ? [] : { folder, fixtures, file };
    });
    return found.sort((a, b) => a.file.length - b.file.length)[0];
  }

  /** Waits until all that has been typed is indexed. */
  async settled(): Promise<void> {
    for (const { apply } of [...this.typing.values()]) apply();
    for (const index of this.folders.values()) await index.settled();
  }

  configure({ folders }: ConfigureParams): void {
    for (const settings of folders) {
      const isSame = isDeepStrictEqual(settings, this.settingsOf(settings.folder));
      this.settings.set(settings.folder, settings);
      if (!isSame) this.folders.get(settings.folder)?.reindex();
    }
  }

  private settingsOf(folder: string): FolderSettings {
    return this.settings.get(folder) ?? { folder, args: [] };
  }

  /** `text` is undefined once the document is closed. */
  documentChanged(uri: string, text: () => string | undefined): void {
    const file = localPath(uri);
    if (file === undefined || !isCodeFile(file)) return;
    clearTimeout(this.typing.get(uri)?.timer);
    const apply = (): void => {
      clearTimeout(this.typing.get(uri)?.timer);
      this.typing.delete(uri);
      this.sources.setUnsaved(file, text());
      for (const index of this.folders.values()) index.edit(file);
    };
    this.typing.set(uri, { timer: setTimeout(apply, typingPause), apply });
  }

  filesChanged(events: FileEvent[]): void {
    const indexes = [...this.folders.values()];
    for (const { uri, type } of events) {
      const file = localPath(uri);
      if (file === undefined) continue;
      const owners = indexes.filter(({ folder }) => {
        const inside = toProject(folder, file);
        return inside !== undefined && !churn.test(inside) && !isBehindBazelLink(folder, inside);
      });
      if (owners.length === 0) continue;
      const isPython = isCodeFile(file);
      if (type === FileChangeType.Changed) {
        if (isPython) this.sources.forget(file);
        if (isPython) for (const index of indexes) index.edit(file);
      } else if (this.sources.forgetBelow(file)) for (const index of indexes) index.reindex();
      else if (isPython || statOf(file)?.isDirectory()) for (const index of owners) index.reindex();
      if (configFile.test(path.basename(file))) for (const index of owners) index.reindex();
    }
  }
}
