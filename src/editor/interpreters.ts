import * as vscode from "vscode";
import type { Interpreter } from "../project/interpreter";
import { toLocal } from "../project/paths";
import type { Project } from "../project/project";
import type { PytestRoot } from "../project/roots";
import { messageOf } from "../protocol/error";
import type { Log } from "./log";
import { pythonSetting } from "./settings";

/** The part of Microsoft's Python extension's API that Ferry uses. */
interface PythonApi {
  environments: {
    getActiveEnvironmentPath(resource?: vscode.Uri): { id: string; path: string };
    resolveEnvironment(path: { id: string; path: string }): Promise<{ executable: { uri?: vscode.Uri } } | undefined>;
    onDidChangeActiveEnvironmentPath: vscode.Event<unknown>;
  };
}

/** Finds each pytest root's local interpreter, and says when the Python extension selects another. */
export class Interpreters implements vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChange = this.changed.event;
  private subscription?: vscode.Disposable;
  private readonly logged = new Map<string, string>();

  constructor(private readonly log: Log) {}

  async find(project: Project, root: PytestRoot): Promise<string> {
    const { findInterpreter } = await import("../project/interpreter");
    const cwd = toLocal(project.root, root.cwd);
    const setting = pythonSetting(vscode.Uri.file(project.root));
    const found = await findInterpreter({
      root: project.root,
      cwd,
      chosen: setting ? { path: setting, source: "the ferry.python setting" } : undefined,
      suggested: setting ? undefined : await this.selectedInPythonExtension(cwd),
    });
    if (this.logged.get(cwd) !== found.path) this.log.info(`Python for ${cwd}: ${found.path} (from ${found.source})`);
    this.logged.set(cwd, found.path);
    return found.path;
  }

  dispose(): void {
    this.subscription?.dispose();
    this.changed.dispose();
  }

  private async selectedInPythonExtension(folder: string): Promise<Interpreter | undefined> {
    const extension = vscode.extensions.getExtension<PythonApi>("ms-python.python");
    if (!extension) return undefined;
    try {
      const { environments } = await extension.activate();
      this.subscription ??= environments.onDidChangeActiveEnvironmentPath(() => this.changed.fire());
      const active = environments.getActiveEnvironmentPath(vscode.Uri.file(folder));
      const executable = (await environments.resolveEnvironment(active))?.executable.uri;
      return executable && { path: executable.fsPath, source: "the Python extension" };
    } catch (error) {
      this.log.warn(`The Python extension named no interpreter: ${messageOf(error)}`);
      return undefined;
    }
  }
}
