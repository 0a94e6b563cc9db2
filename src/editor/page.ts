import * as vscode from "vscode";

/** Read-only text that a command writes. The editor restores its tab after a reload, but the text is gone by then. */
export class Page implements vscode.TextDocumentContentProvider, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<vscode.Uri>();
  readonly onDidChange = this.changed.event;
  private readonly registration: vscode.Disposable;
  private readonly texts = new Map<string, string>();

  /** `command` is the title of the one that writes it. */
  constructor(
    private readonly scheme: string,
    private readonly command: string,
  ) {
    this.registration = vscode.workspace.registerTextDocumentContentProvider(scheme, this);
  }

  async show(title: string, lines: string[], options?: vscode.TextDocumentShowOptions): Promise<void> {
    const uri = vscode.Uri.from({ scheme: this.scheme, path: `/${title}` });
    this.texts.set(uri.path, lines.map((line) => `${line}\n`).join(""));
    this.changed.fire(uri);
    await vscode.window.showTextDocument(uri, options);
  }

  provideTextDocumentContent({ path }: vscode.Uri): string {
    return this.texts.get(path) ?? `This page lasts until the window closes. Run Ferry: ${this.command} again.\n`;
  }

  dispose(): void {
    this.registration.dispose();
    this.changed.dispose();
  }
}
