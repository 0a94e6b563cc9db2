// Runs each test through the Bazel rule that owns its file. The agent on this machine drives Bazel.
import { execFile } from "node:child_process";
import path from "node:path";
import { promisify } from "node:util";
import { findWorkspace, workspaceFiles } from "../../project/bazel";
import type { BazelConfig } from "../../project/configSchema";
import { expandHome, toProject } from "../../project/paths";
import { findProgram } from "../../project/programs";
import { FerryError, messageOf } from "../../protocol/error";
import type { RunEvent } from "../../protocol/events";
import { count } from "../../protocol/words";
import { PipeTarget, type Route } from "../pipe/pipeTarget";
import { lastWords } from "../shell";
import { failed, passed } from "../steps";
import type { Frontend, Needs, Step, Work } from "../target";
import { routeOnThisMachine } from "../thisMachine";
import { selectForRules } from "./selection";

function workspaceOf(root: string): string {
  const workspace = findWorkspace(root);
  if (workspace !== undefined) return workspace;
  throw new FerryError(
    "usage",
    `${root} is not in a Bazel workspace: no folder above it has ${workspaceFiles.join(" or ")}. Choose another target.`,
    { choose: "target" },
  );
}

async function findBazel({ bazel = [] }: BazelConfig, root: string): Promise<[string, ...string[]]> {
  if (process.platform === "win32") {
    throw new FerryError("usage", "The bazel target needs /bin/sh. On Windows, open the workspace in WSL.", {
      choose: "target",
    });
  }
  const [given, ...startup] = bazel;
  for (const name of given === undefined ? ["bazel", "bazelisk"] : [given]) {
    const found = await findProgram(name.includes("/") ? path.resolve(root, expandHome(name)) : name);
    if (found) return [found, ...startup];
  }
  throw new FerryError(
    "target",
    `${given === undefined ? "There is no bazel or bazelisk on the PATH" : `There is no Bazel at "${given}"`}. ` +
      'Install Bazelisk, or set the target\'s "bazel" in ferry.yaml to its path.',
    { targetKey: "bazel" },
  );
}

/** The interpreter's environment is not activated: another PATH would make Bazel build everything again. */
async function routeToAgent({ python, dir }: BazelConfig, work: Work, frontend: Frontend): Promise<Route> {
  const route = await routeOnThisMachine({ type: "local", python, dir }, work, frontend);
  return { ...route, launcher: async (...args) => ({ ...(await route.launcher(...args)), env: {} }) };
}

export class BazelTarget extends PipeTarget {
  override readonly canDebug = false;

  constructor(
    private readonly config: BazelConfig,
    frontend: Frontend,
  ) {
    super(frontend, (work) => routeToAgent(config, work, frontend));
  }

  override async *execute(work: Work, signal: AbortSignal): AsyncGenerator<RunEvent> {
    const { root } = work.project;
    const inside = toProject(workspaceOf(root), root);
    const command = await findBazel(this.config, root);
    const { job, ...selected } = await selectForRules(work);
    const bazel = { command, args: this.config.args ?? [], prefix: inside ? `${inside}/` : "", ...selected };
    yield* super.execute({ ...work, job: { ...job, bazel } }, signal);
  }

  override async *check(work: Work, needs: Needs, signal: AbortSignal): AsyncGenerator<Step> {
    let name = "workspace";
    try {
      const cwd = workspaceOf(work.project.root);
      yield passed(name, cwd);
      name = "Bazel";
      const [program, ...startup] = await findBazel(this.config, work.project.root);
      const ask = async (...args: string[]): Promise<string> => {
        const call = promisify(execFile)(program, [...startup, ...args], { cwd, signal, maxBuffer: 1 << 28 });
        const { stdout } = await call.catch((error: unknown) => {
          const said = lastWords(messageOf(error));
          throw new FerryError("target", `\`bazel ${args[0] ?? ""}\` failed: ${said}. Make it work in a terminal.`);
        });
        return stdout.trim();
      };
      yield passed(name, `${await ask("info", "release")} at ${program}`);
      name = "rules";
      const inside = toProject(cwd, work.project.root);
      const rules = await ask("query", `kind("py.*_test rule", "//${inside ? `${inside}/` : ""}...")`);
      if (!rules) throw new FerryError("usage", "The project has no py_test rule. Add one for each test file.");
      yield passed(name, count(rules.split("\n").length, "py_test rule"));
    } catch (error) {
      yield failed(name, error);
    }
    // pytest and coverage.py come from each rule's deps, so this machine's are of no account.
    for await (const step of super.check(work, needs, signal)) {
      if (!["reach", "installer", "pytest", "coverage"].includes(step.name)) yield step;
    }
  }
}
