import * as vscode from "vscode";
import type { Configs } from "../configs";
import type { Folders } from "../folders";
import { plain } from "../plainText";
import { CoveredFile } from "./coverage";

type Handler = (request: vscode.TestRunRequest, token: vscode.CancellationToken, profile?: string) => Promise<void>;

/** The run profiles: a plain set for running, coverage and debugging, and a set for each profile of ferry.yaml. */
export class Profiles implements vscode.Disposable {
  readonly plainRun: vscode.TestRunProfile;
  readonly plainCoverage: vscode.TestRunProfile;
  private readonly named = new Map<string, vscode.Disposable>();
  private readonly subscription: vscode.Disposable;

  constructor(
    private readonly controller: vscode.TestController,
    private readonly folders: Folders,
    configs: Configs,
    private readonly handler: Handler,
  ) {
    [this.plainRun, this.plainCoverage] = this.createSet();
    this.subscription = configs.onDidChange(() => {
      this.follow(new Set(folders.all.flatMap((folder) => Object.keys(configs.at(folder.root).profiles ?? {}))));
    });
  }

  dispose(): void {
    this.subscription.dispose();
  }

  private follow(names: Set<string>): void {
    for (const [name, set] of this.named) {
      if (names.has(name)) continue;
      set.dispose();
      this.named.delete(name);
    }
    for (const name of names) {
      if (!this.named.has(name)) this.named.set(name, vscode.Disposable.from(...this.createSet(name)));
    }
  }

  private createSet(name?: string): [vscode.TestRunProfile, vscode.TestRunProfile, vscode.TestRunProfile] {
    const create = (label: string, kind: vscode.TestRunProfileKind): vscode.TestRunProfile =>
      this.controller.createRunProfile(
        name === undefined ? label : `${label}: ${plain(name)}`,
        kind,
        (request, token) => this.handler(request, token, name),
        name === undefined,
      );
    const run = create("Run", vscode.TestRunProfileKind.Run);
    const coverage = create("Coverage", vscode.TestRunProfileKind.Coverage);
    run.supportsContinuousRun = coverage.supportsContinuousRun = true;
    coverage.loadDetailedCoverage = (_, file) => Promise.resolve(file instanceof CoveredFile ? file.details() : []);
    coverage.loadDetailedCoverageForTest = (_, file, item) => {
      const [id] = this.folders.all.flatMap(({ items }) => items.selector(item)?.id ?? []);
      return Promise.resolve(file instanceof CoveredFile && id !== undefined ? file.detailsForTest(id) : []);
    };
    return [run, coverage, create("Debug", vscode.TestRunProfileKind.Debug)];
  }
}
