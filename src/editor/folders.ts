import * as vscode from "vscode";
import { FerryError } from "../protocol/error";
import { Folder } from "./folder";
import { plain } from "./plainText";

/** The workspace's folders that lie on disk. */
export class Folders implements vscode.Disposable {
  private readonly byUri = new Map<string, Folder>();
  private readonly changed = new vscode.EventEmitter<"folders" | "tests" | "results" | "trouble">();
  readonly onDidChange = this.changed.event;
  private readonly subscription = vscode.workspace.onDidChangeWorkspaceFolders(() => this.follow());

  constructor(private readonly controller: vscode.TestController) {
    this.follow();
  }

  get all(): Folder[] {
    return [...this.byUri.values()];
  }

  get(uri: string): Folder | undefined {
    return this.byUri.get(uri);
  }

  /** Every folder that holds the file, innermost first, with its project path there. */
  holding(uri: vscode.Uri): { folder: Folder; file: string }[] {
    const found = this.all.flatMap((folder) => {
      const file = folder.pathOf(uri);
      return file === undefined ? [] : [{ folder, file }];
    });
    return found.sort((a, b) => a.file.length - b.file.length);
  }

  /** Asks only when there is a choice. */
  async pick(placeHolder: string, among = this.all): Promise<Folder | undefined> {
    if (among.length === 0)
      throw new FerryError("usage", "Ferry works on a folder. Open your project's folder first.", {
        step: "openFolder",
      });
    if (among.length === 1) return among[0];
    const choices = among.map((folder) => ({
      label: plain(folder.workspace.name),
      description: plain(folder.root),
      folder,
    }));
    return (await vscode.window.showQuickPick(choices, { placeHolder }))?.folder;
  }

  dispose(): void {
    this.subscription.dispose();
    this.changed.dispose();
    for (const folder of this.all) folder.dispose();
  }

  private follow(): void {
    const open = (vscode.workspace.workspaceFolders ?? []).filter(({ uri }) => uri.scheme === "file");
    for (const [uri, folder] of this.byUri) {
      if (open.some((workspace) => workspace.uri.toString() === uri)) continue;
      folder.dispose();
      this.byUri.delete(uri);
    }
    for (const workspace of open) {
      const uri = workspace.uri.toString();
      if (this.byUri.has(uri)) continue;
      this.byUri.set(uri, new Folder(workspace, this.controller, (change) => this.changed.fire(change)));
    }
    this.changed.fire("folders");
  }
}
