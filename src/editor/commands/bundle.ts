import * as vscode from "vscode";
import { count, size } from "../../protocol/words";
import type { Folders } from "../folders";
import { projectAt } from "../pytest";

const scheme = "ferry-bundle";

/** A read-only page that lists what a remote run sends, and what stays with the reason. */
export class BundlePage implements vscode.TextDocumentContentProvider, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<vscode.Uri>();
  readonly onDidChange = this.changed.event;
  private readonly registration = vscode.workspace.registerTextDocumentContentProvider(scheme, this);

  async show(folders: Folders): Promise<void> {
    const folder = await folders.pick("Show which folder's bundle?");
    if (!folder) return;
    // A broken ferry.yaml is better reported here, where the message keeps its button.
    await projectAt(folder.root);
    const uri = vscode.Uri.from({ scheme, path: `/Bundle of ${folder.workspace.name}`, query: folder.root });
    this.changed.fire(uri);
    await vscode.window.showTextDocument(uri);
  }

  async provideTextDocumentContent({ query: root }: vscode.Uri): Promise<string> {
    // Listing a bundle may start git, which the repository's own config can make run commands.
    if (!vscode.workspace.isTrusted) return "Trust this workspace to list its bundle.\n";
    const { selectFiles } = await import("../../bundle/select");
    const { overLimit } = await import("../../bundle/sizeLimit");
    const { withSentSizes } = await import("../../bundle/notebooks");
    const project = await projectAt(root);
    const { files: saved, leftOut } = await selectFiles(project);
    const files = withSentSizes(root, saved);
    const total = size(files.reduce((sum, file) => sum + file.size, 0));
    return [
      overLimit(project, files) ??
        `A remote run sends ${count(files.length, "file")} (${total}); after the first, only those that changed.`,
      "Change the choice with bundle.include and bundle.exclude in ferry.yaml.",
      "",
      ...files.map((file) => `${size(file.size).padStart(9)}  ${file.path}`),
      ...(leftOut.length > 0 ? ["", "Left out:", ""] : []),
      ...leftOut.map(({ path, reason }) => `  ${path}  (${reason})`),
      "",
    ].join("\n");
  }

  dispose(): void {
    this.registration.dispose();
    this.changed.dispose();
  }
}
