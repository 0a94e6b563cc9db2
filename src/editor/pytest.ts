import path from "node:path";
import * as vscode from "vscode";
import type { Project } from "../project/project";
import { FerryError } from "../protocol/error";
import type { Runner } from "../run/runner";
import type { RunRequest, RunUpdate } from "../run/updates";
import type { Frontend } from "../targets/target";
import { inEffect, requestOf, type Setting } from "./options/setting";
import type { OptionStore } from "./options/store";
import { pytestArgs, warmRuns } from "./settings";

type Request = Pick<RunRequest, "mode" | "target" | "profile" | "selection" | "coverage" | "debug" | "onRecord"> & {
  /** Options' values for this run alone. */
  once?: Setting[];
};

/** Reads ferry.yaml afresh. The parser loads on first use, which keeps activation short. */
export async function projectAt(root: string): Promise<Project> {
  const { loadProject } = await import("../project/project");
  return loadProject(root).catch((error: unknown) => {
    // A command may read several folders, so the remedy has to say whose file it means.
    if (!(error instanceof FerryError && error.remedy && "open" in error.remedy)) throw error;
    const { file, line } = error.remedy.open;
    throw new FerryError(error.kind, error.message, { open: { file: path.resolve(root, file), line } });
  });
}

/** The editor's only way to start pytest, so the one place that checks for trust. */
export class Pytest {
  private runner?: Promise<Runner>;

  constructor(
    private readonly frontend: Frontend,
    private readonly store: OptionStore,
  ) {}

  /** What it takes to reach a target. */
  trustedFrontend(): Frontend {
    if (!vscode.workspace.isTrusted) {
      throw new FerryError("usage", "Ferry runs nothing in Restricted Mode. Trust this workspace to run its tests.", {
        step: "trust",
      });
    }
    return this.frontend;
  }

  async *start(root: string, { once = [], ...request }: Request, signal: AbortSignal): AsyncGenerator<RunUpdate> {
    const runner = await this.trustedRunner();
    const project = await projectAt(root);
    const stored = inEffect(await this.store.settings(root), project.config, request.target, request.profile);
    const args = pytestArgs(vscode.Uri.file(root));
    const warm = warmRuns(vscode.Uri.file(root));
    yield* runner.run({ ...request, ...requestOf(stored, once), project, args, warm, origin: "editor" }, signal);
  }

  /** A recent run's updates from its start. Its record names the target, so a broken ferry.yaml is no obstacle. */
  async *attach(root: string, id: string, signal: AbortSignal): AsyncGenerator<RunUpdate> {
    const runner = await this.trustedRunner();
    const { projectOrBare } = await import("../run/watch/files");
    yield* runner.attach(await projectOrBare(root), id, signal);
  }

  async dispose(): Promise<void> {
    await (await this.runner)?.dispose();
  }

  private trustedRunner(): Promise<Runner> {
    const frontend = this.trustedFrontend();
    return (this.runner ??= import("../run/runner").then(({ Runner }) => new Runner(frontend)));
  }
}
