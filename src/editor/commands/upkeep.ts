// Check Target and Clean Target. Both act on the target in the status bar.
import path from "node:path";
import * as vscode from "vscode";
import { FerryError } from "../../protocol/error";
import type { Step } from "../../targets/target";
import { plain } from "../plainText";
import { withProgress } from "../progress";
import type { RunParts } from "../run/runs";

const levels = { ok: "info", warning: "warn", failed: "error" } as const;

function describe({ name, status, detail, fix }: Step): string {
  return `${name} ${status}: ${detail}${fix ? ` ${fix}` : ""}`;
}

export async function checkTarget({ folders, choice, pytest, log }: RunParts, target = choice.current): Promise<void> {
  const frontend = pytest.trustedFrontend();
  const folder = await folders.pick(`Check ${target} for which folder?`);
  if (!folder) return;
  const request = await pytest.requestFor(folder.root, target);
  const upkeep = await import("../../run/upkeep");
  log.channel.show(true);
  log.info(`Checking ${target}`);
  const steps = await withProgress(`Checking ${target}`, async (signal, report) => {
    const done: Step[] = [];
    for await (const step of upkeep.checkTarget(request, frontend, signal)) {
      done.push(step);
      log[levels[step.status]](describe(step));
      report(`${step.name} ${step.status}`);
    }
    return done;
  });
  if (!steps) return;
  const failure = steps.find(({ status }) => status === "failed");
  if (failure) {
    const isBuiltIn = !request.project.config.targets?.[target];
    const open = { file: path.join(folder.root, "ferry.yaml"), line: 1 };
    const message = `${target} is not ready. ${describe(failure)}`;
    throw new FerryError(failure.kind ?? "target", message, isBuiltIn ? { choose: "python" } : { open });
  }
  const warnings = steps.filter(({ status }) => status === "warning").map(describe);
  if (warnings.length) void vscode.window.showWarningMessage(plain(`${target} is ready. ${warnings.join(" ")}`));
  else void vscode.window.showInformationMessage(plain(`${target} is ready.`));
}

export async function cleanTarget({ folders, choice, pytest, log }: RunParts): Promise<void> {
  const frontend = pytest.trustedFrontend();
  const target = choice.current;
  const folder = await folders.pick(`Clean ${target} as which folder defines it?`);
  if (!folder) return;
  const request = await pytest.requestFor(folder.root, target);
  const detail = "This covers the bundles and environments of all your projects. The next run sends and installs anew.";
  const question = `Remove Ferry's files on ${target}?`;
  if (!(await vscode.window.showWarningMessage(question, { modal: true, detail }, "Remove"))) return;
  const upkeep = await import("../../run/upkeep");
  const cleaned = await withProgress(`Cleaning ${target}`, (signal) => upkeep.cleanTarget(request, frontend, signal));
  if (!cleaned) return;
  const message = upkeep.describeCleaned(target, cleaned);
  log.info(message);
  void vscode.window.showInformationMessage(plain(message));
}
