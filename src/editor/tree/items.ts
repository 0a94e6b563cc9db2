// Keeps one workspace folder's items in the Test Explorer in step with its suite.
import path from "node:path";
import * as vscode from "vscode";
import { isJupyter } from "../../project/notebook";
import { folderOf } from "../../project/paths";
import type { TestNode } from "../../protocol/events";
import type { Selector } from "../../protocol/job";
import { fileUri, lineRange } from "../location";
import { addressOf } from "../notebook/address";
import { plain } from "../plainText";
import { causeFirst } from "../results/describe";
import { Queue } from "../queue";
import { TimeSlice } from "../timeSlice";
import type { FileView, Suite } from "./suite";

/** A class, function or case in the tree. */
export interface Entry {
  item: vscode.TestItem;
  node: TestNode;
  /** The file that lists it. */
  file: string;
}

/** Items are changed in place, so that the editor keeps their results and expansion. */
export class Items implements vscode.Disposable {
  readonly top: vscode.TestItem;
  /** Folders and files, by project path. */
  private readonly places = new Map<string, vscode.TestItem>();
  private readonly entries = new Map<string, Entry>();
  private readonly entriesOfFile = new Map<string, Entry[]>();
  private readonly selectors = new WeakMap<vscode.TestItem, Selector>();
  private readonly queue = new Queue();
  private disposed = false;

  constructor(
    private readonly controller: vscode.TestController,
    private readonly folder: vscode.WorkspaceFolder,
    private readonly suite: Suite,
  ) {
    this.top = controller.createTestItem(folder.uri.toString(), plain(folder.name), folder.uri);
    this.selectors.set(this.top, { path: "" });
  }

  entry(id: string): Entry | undefined {
    return this.entries.get(id);
  }

  place(file: string): vscode.TestItem | undefined {
    return file === "" ? this.top : this.places.get(file);
  }

  /** Undefined for an item of another folder. */
  selector(item: vscode.TestItem): Selector | undefined {
    return this.selectors.get(item);
  }

  /** The entries whose code stands in this file, those that other files inherit too. */
  definedIn(file: string): Entry[] {
    const listed = [file, ...this.suite.heirsOf(file)].flatMap((lister) => this.entriesOfFile.get(lister) ?? []);
    return listed.filter((entry) => (entry.node.definedIn ?? entry.file) === file);
  }

  /** Resolves once these files, and all asked for before, are drawn. */
  update(files: Iterable<string>): Promise<void> {
    return this.queue.add(async () => {
      const slice = new TimeSlice();
      for (const file of files) {
        if (this.disposed) return;
        if (file !== "") await this.updateFile(file, slice);
        if (slice.spent) await slice.rest();
      }
      this.showTop();
    });
  }

  describeTop(note: string | undefined, error: string | undefined): void {
    this.top.description = describing(note);
    this.top.error = error;
    this.showTop();
  }

  dispose(): void {
    this.disposed = true;
    this.controller.items.delete(this.top.id);
  }

  private showTop(): void {
    const wanted = !this.disposed && (this.top.children.size > 0 || this.top.error !== undefined);
    if (!wanted) this.controller.items.delete(this.top.id);
    else if (!this.controller.items.get(this.top.id)) this.controller.items.add(this.top);
  }

  private async updateFile(file: string, slice: TimeSlice): Promise<void> {
    const view = this.suite.view(file);
    const before = this.entriesOfFile.get(file) ?? [];
    const after: Entry[] = [];
    if (view) {
      const fileItem = this.ensurePlace(file, "file");
      describeFile(fileItem, view);
      await slice.each(view.nodes, (node) => after.push(this.updateNode(node, after.length, file, fileItem)));
    }
    const kept = new Set(after.map(({ node }) => node.id));
    await slice.each(before, ({ item, node }) => {
      if (kept.has(node.id)) return;
      if (this.entries.get(node.id)?.item === item) this.entries.delete(node.id);
      item.parent?.children.delete(item.id);
    });
    if (view) this.entriesOfFile.set(file, after);
    else {
      this.entriesOfFile.delete(file);
      this.prune(file);
    }
  }

  private updateNode(node: TestNode, index: number, file: string, fileItem: vscode.TestItem): Entry {
    const parent = (node.parent === undefined ? undefined : this.entries.get(node.parent)?.item) ?? fileItem;
    const known = this.entries.get(node.id);
    const home = node.definedIn ?? file;
    let item = known?.item;
    // An item's parent and file cannot change.
    const isNew = !item || item.parent !== parent || known?.node.definedIn !== node.definedIn;
    if (!item || isNew) {
      item?.parent?.children.delete(item.id);
      let uri = node.definedIn === undefined ? fileItem.uri : fileUri(this.folder.uri.fsPath, node.definedIn);
      if (uri && isJupyter(home)) uri = addressOf(uri, { test: node.id });
      // The editor joins ids with NUL, so it refuses one that holds it.
      item = this.controller.createTestItem(node.id.replaceAll("\0", "\\0"), plain(node.name), uri);
      this.selectors.set(item, { path: file, id: node.id });
    }
    // The editor ignores a value that is equal to the one before.
    item.label = plain(node.name);
    item.sortText = String(index).padStart(7, "0");
    item.range = node.line === undefined || isJupyter(home) ? undefined : lineRange(node.line);
    item.tags = [...new Set(node.marks)].map((mark) => new vscode.TestTag(mark));
    if (isNew) parent.children.add(item);
    const entry = { item, node, file };
    this.entries.set(node.id, entry);
    return entry;
  }

  private ensurePlace(place: string, kind: "folder" | "file"): vscode.TestItem {
    const known = this.place(place);
    if (known) return known;
    const name = path.posix.basename(place);
    const item = this.controller.createTestItem(place, plain(name), fileUri(this.folder.uri.fsPath, place));
    item.sortText = `${kind === "folder" ? 0 : 1}${name}`;
    this.places.set(place, item);
    this.selectors.set(item, { path: place });
    this.ensurePlace(folderOf(place), "folder").children.add(item);
    // Adding the top last would send the whole tree in one step.
    this.showTop();
    return item;
  }

  /** Removes an empty file or folder, and the folders that this leaves empty. */
  private prune(place: string): void {
    const item = this.places.get(place);
    if (!item) return;
    item.error = undefined;
    if (item.children.size > 0) return;
    this.places.delete(place);
    item.parent?.children.delete(item.id);
    this.prune(folderOf(place));
  }
}

/** The editor keeps the old words if it is given undefined. */
function describing(note = ""): string {
  return plain(note);
}

function describeFile(item: vscode.TestItem, { error, note }: FileView): void {
  item.description = describing(note);
  // An .ipynb shows the error in its cell.
  const line = error && !isJupyter(error.file) ? error.line : undefined;
  item.error = error && `${line === undefined ? "" : `Line ${line}: `}${causeFirst(error)}`;
}
