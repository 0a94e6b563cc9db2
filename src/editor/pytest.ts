import * as vscode from "vscode";
import { FerryError } from "../protocol/error";
import type { Runner } from "../run/runner";
import type { RunRequest, RunUpdate } from "../run/updates";
import type { TargetRequest } from "../run/upkeep";
import type { Frontend } from "../targets/target";
import { inEffect, requestOf, type Setting } from "./options/setting";
import type { OptionStore } from "./options/store";
import { projectAt } from "./project";
import { warmRuns } from "./settings";
import type { Consent } from "./targets/consent";

type Request = Pick<RunRequest, "mode" | "target" | "profile" | "selection" | "coverage" | "debug" | "onRecord"> & {
  /** Options' values for this run alone. */
  once?: Setting[];
  /** Started by a save, so it must not ask what the user has declined. */
  continuous?: boolean;
};

/** The editor's only way to start pytest, so the one place that checks for trust and for consent to a target. */
export class Pytest {
  private runner?: Promise<Runner>;

  constructor(
    private readonly frontend: Frontend,
    private readonly store: OptionStore,
    readonly consent: Consent,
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

  /** For work on a target that is not a run. */
  async requestFor(root: string, target: string): Promise<TargetRequest> {
    this.trustedFrontend();
    const project = await projectAt(root);
    await this.consent.require(project, target, new AbortController().signal);
    return { project, target, args: (await import("./inherited")).folderSettings(vscode.Uri.file(root)).args };
  }

  async *start(
    root: string,
    { once = [], continuous, ...request }: Request,
    signal: AbortSignal,
  ): AsyncGenerator<RunUpdate> {
    const runner = await this.trustedRunner();
    const project = await projectAt(root);
    const isUnattended = continuous === true || request.mode === "collect";
    await this.consent.require(project, request.target, signal, isUnattended).catch((error: unknown) => {
      if (!signal.aborted) throw error;
    });
    if (signal.aborted) return;
    const stored = inEffect(await this.store.settings(root), project.config, request.target, request.profile);
    const { args, env: fileEnv, masked, warnings } = (await import("./inherited")).inheritedAt(root);
    for (const warning of warnings) this.frontend.log(warning);
    const warm = warmRuns(vscode.Uri.file(root));
    yield* runner.run(
      { ...request, ...requestOf(stored, once), project, args, fileEnv, masked, warm, origin: "editor" },
      signal,
    );
  }

  /** A recent run's updates from its start. Its record names the target, so a broken ferry.yaml is no obstacle. */
  async *attach(root: string, id: string, signal: AbortSignal): AsyncGenerator<RunUpdate> {
    const runner = await this.trustedRunner();
    const { projectOrBare } = await import("../project/project");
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
