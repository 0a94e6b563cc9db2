// Keeps every folder's tree current: parsing first, then pytest's collection, after each change that concerns them.
import { stat } from "node:fs/promises";
import * as vscode from "vscode";
import { isBehindBazelLink } from "../../project/bazel";
import { isJupyter } from "../../project/notebook";
import { FerryError, messageOf } from "../../protocol/error";
import type { Affected, FilesParams, FixturePlace, FixtureUsage, IndexedParams } from "../../server/messages";
import type { Folder } from "../folder";
import type { Folders } from "../folders";
import type { Log } from "../log";
import { changesSource, openNotebooks, withoutOutputs } from "../notebook/open";
import type { Pytest } from "../pytest";
import type { Edit } from "../results/outdated";
import { Batch } from "../run/batch";
import { collectionSettings } from "../settings";
import { showError } from "../showError";
import { local } from "../targets/choice";
import { Collector } from "./collector";
import { kindOf, placesToCollect } from "./impact";
import type { Parser } from "./parser";

export class Discovery {
  private readonly edits = new vscode.EventEmitter<Edit>();
  readonly onDidEdit = this.edits.event;
  private readonly collectors = new Map<Folder, Collector>();
  private readonly cellEdits = new Batch<vscode.NotebookDocument>((notebooks) => {
    for (const notebook of new Set(notebooks)) this.cellsEdited(notebook);
  });
  private readonly subscriptions: { dispose(): unknown }[];
  private parser?: Parser;
  private parserFailed = false;

  constructor(
    private readonly folders: Folders,
    private readonly pytest: Pytest,
    private readonly log: Log,
  ) {
    const { workspace } = vscode;
    const watcher = workspace.createFileSystemWatcher("**/*");
    this.subscriptions = [
      this.edits,
      watcher,
      watcher.onDidCreate((uri) => this.changedOnDisk(uri, false)),
      watcher.onDidChange((uri) => this.changedOnDisk(uri, false)),
      watcher.onDidDelete((uri) => this.changedOnDisk(uri, true)),
      workspace.onDidChangeTextDocument(({ document }) => this.edited(document, document.isDirty)),
      workspace.onDidSaveTextDocument((document) => this.edited(document, false)),
      workspace.onDidCloseTextDocument((document) => this.edited(document, false)),
      workspace.onDidChangeNotebookDocument((change) => changesSource(change) && this.cellEdits.add(change.notebook)),
      workspace.onDidSaveNotebookDocument((notebook) => this.cellsEdited(notebook)),
      workspace.onDidCloseNotebookDocument((notebook) => this.cellsEdited(notebook)),
      workspace.onDidGrantWorkspaceTrust(() => {
        this.configure();
        this.collectAll();
      }),
      workspace.onDidChangeConfiguration((change) => {
        if (![...collectionSettings, "ferry.python"].some((key) => change.affectsConfiguration(key))) return;
        this.configure();
        this.collectAll();
      }),
      folders.onDidChange((change) => change === "folders" && this.followFolders()),
    ];
    this.followFolders();
    for (const document of workspace.textDocuments) this.edited(document, document.isDirty);
  }

  async start(assets: string): Promise<void> {
    try {
      const { Parser } = await import("./parser");
      this.parser = new Parser(assets, this.log.channel, {
        folders: () => this.folders.all.map(({ workspace }) => workspace.uri),
        files: (params) => this.parsed(params),
        indexed: (params) => this.indexed(params),
      });
      await this.parser.start();
      this.sendUnsavedCells();
    } catch (error) {
      this.log.error(`The language server did not start, so tests come from pytest alone: ${messageOf(error)}`);
      this.parser = undefined;
      this.parserFailed = true;
      this.followFolders();
    }
  }

  collectAll(): void {
    for (const collector of this.collectors.values()) collector.schedule([""]);
  }

  /** Other values make other tests and other results. */
  optionsChanged(root: string): void {
    for (const [folder, collector] of this.collectors) {
      if (folder.root !== root) continue;
      folder.codeChanged(Date.now());
      collector.schedule([""]);
    }
  }

  async fixtureUsage({ workspace }: Folder, { name, file, line }: FixturePlace): Promise<FixtureUsage> {
    const usage = await this.parser?.fixtureUsage({ folder: workspace.uri.toString(), name, file, line });
    return usage ?? { needs: [], fixtures: [], tests: [] };
  }

  /** Each cell's source in an .ipynb on disk; undefined when it cannot be read. */
  async cells(notebook: vscode.Uri): Promise<string[] | undefined> {
    return (await this.parser?.cells({ uri: notebook.toString() }).catch(() => undefined)) ?? undefined;
  }

  /** The test files that changes to these files can affect. Without the server, that is all of them. */
  async affected(
    { workspace: { uri }, suite }: Folder,
    changed: string[],
    testFiles: string[] = [],
  ): Promise<Affected> {
    // The server would list the project's files through git.
    if (!vscode.workspace.isTrusted) return "all";
    const known = [...new Set([...testFiles, ...suite.below("").filter((file) => suite.holdsTests(file))])];
    const asked = this.parser?.affected(uri, changed, known);
    try {
      return (await asked) ?? "all";
    } catch (error) {
      this.log.warn(`Cannot tell which tests a change affects: ${messageOf(error)}`);
      return "all";
    }
  }

  async refresh(signal: AbortSignal): Promise<void> {
    await this.parser?.restart().catch((error: unknown) => this.log.error(messageOf(error)));
    this.sendUnsavedCells();
    for (const [folder, collector] of this.collectors) {
      await folder.removeVanished();
      await collector.refresh(signal).catch((error: unknown) => {
        if (folder.suite.isEmpty && error instanceof FerryError && this.collectors.size > 1) return;
        showError(error, this.log, { root: folder.root, target: local });
      });
    }
  }

  async dispose(): Promise<void> {
    for (const disposable of [...this.subscriptions, ...this.collectors.values()]) disposable.dispose();
    await this.parser?.stop();
  }

  private configure(): void {
    this.parser?.configure().catch((error: unknown) => this.log.error(messageOf(error)));
  }

  private collected({ workspace, definitions }: Folder): void {
    this.parser
      ?.collected({ folder: workspace.uri.toString(), ...definitions.named() })
      .catch((error: unknown) => this.log.error(messageOf(error)));
  }

  private followFolders(): void {
    const open = this.folders.all;
    for (const [folder, collector] of this.collectors) {
      if (open.includes(folder)) continue;
      collector.dispose();
      this.collectors.delete(folder);
    }
    for (const folder of open) {
      if (!this.collectors.has(folder))
        this.collectors.set(folder, new Collector(folder, this.pytest, this.log, () => this.collected(folder)));
      if (this.parserFailed) this.collectors.get(folder)?.start();
    }
    this.configure();
  }

  private parsed({ folder: uri, files, removed }: FilesParams): void {
    const folder = this.folders.get(uri);
    if (!folder) return;
    // The watcher cannot tell a new test file from any other, and names only the folder when one is moved in.
    const added = files.filter(({ file, isTestFile }) => isTestFile && !folder.suite.holdsTests(file));
    void folder.applyParsed(files, removed);
    this.collectors.get(folder)?.schedule(added.map(({ file }) => file));
  }

  private indexed({ folder: uri, roots, problems }: IndexedParams): void {
    const folder = this.folders.get(uri);
    if (!folder) return;
    folder.suite.roots = roots;
    folder.setTrouble("parsing", { error: problems.join("\n") || undefined });
    for (const problem of problems) this.log.warn(problem);
    this.collectors.get(folder)?.start();
  }

  private sendUnsavedCells(): void {
    for (const notebook of openNotebooks()) if (notebook.isDirty) this.cellsEdited(notebook);
  }

  private cellsEdited(notebook: vscode.NotebookDocument): void {
    if (!isJupyter(notebook.uri.path) || this.folders.holding(notebook.uri).length === 0) return;
    const unsaved = notebook.isDirty && !notebook.isClosed;
    this.edited(notebook, unsaved);
    this.parser
      ?.notebookChanged({ uri: notebook.uri.toString(), text: unsaved ? withoutOutputs(notebook) : undefined })
      .catch((error: unknown) => this.log.error(messageOf(error)));
  }

  private edited(document: { uri: vscode.Uri }, unsaved: boolean): void {
    for (const { folder, file } of this.folders.holding(document.uri)) {
      folder.suite.setUnsaved(file, unsaved);
      if (unsaved && file !== "ferry.yaml") this.noteEdit({ folder, file, time: Date.now() });
    }
  }

  private noteEdit(edit: Edit): void {
    if (affectsResults(edit.folder, edit.file)) edit.folder.noteEdit(edit.time);
    this.edits.fire(edit);
  }

  private changedOnDisk(uri: vscode.Uri, deleted: boolean): void {
    for (const { folder, file } of this.folders.holding(uri)) {
      if (isBehindBazelLink(folder.root, file)) continue;
      if (file === this.parser?.envFileOf(folder.workspace.uri)) {
        this.configure();
        this.optionsChanged(folder.root);
      }
      if (affectsResults(folder, file)) void changeTime(uri).then((time) => this.noteEdit({ folder, file, time }));
      this.collectors.get(folder)?.schedule(placesToCollect(file, folder.suite, deleted));
      // Some tools save by deleting and writing again, and the events may come in either order.
      if (deleted && !isToolFolder(file)) stat(uri.fsPath).catch(() => folder.remove(file));
    }
  }
}

function affectsResults(folder: Folder, file: string): boolean {
  return (kindOf(file) !== "other" && file !== "ferry.yaml") || folder.suite.holdsTests(file);
}

function isToolFolder(file: string): boolean {
  return /(^|\/)(\.git|__pycache__|node_modules|site-packages)(\/|$)/.test(file);
}

/** News of the save that precedes a run arrives once the run has begun, so the file's own time counts. */
function changeTime(uri: vscode.Uri): Promise<number> {
  return stat(uri.fsPath).then(
    ({ ctimeMs }) => Math.min(Math.floor(ctimeMs), Date.now()),
    () => Date.now(),
  );
}
