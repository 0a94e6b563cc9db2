// Check Target and Clean Target. Unless a button names another, both act on the target in the status bar.
import * as vscode from "vscode";
import { FerryError, type Remedy } from "../../protocol/error";
import type { Step } from "../../targets/target";
import { plain } from "../plainText";
import { withProgress } from "../progress";
import type { RunParts } from "../run/runs";
import { attempt, showWarning } from "../showError";

const levels = { ok: "info", warning: "warn", failed: "error" } as const;

export async function checkTarget(parts: RunParts, target = parts.choice.current, root?: string): Promise<void> {
  const { folders, pytest, log } = parts;
  pytest.trustedFrontend();
  const named = folders.all.find((folder) => folder.root === root);
  const folder = named ?? (await folders.pick(`Check ${target} for which folder?`));
  if (folder) await attempt(() => check(parts, folder.root, target), log, { root: folder.root, target });
}

export async function cleanTarget(parts: RunParts): Promise<void> {
  const { folders, choice, pytest, log } = parts;
  pytest.trustedFrontend();
  const target = choice.current;
  const folder = await folders.pick(`Clean ${target} as which folder defines it?`);
  if (folder) await attempt(() => clean(parts, folder.root, target), log, { root: folder.root, target });
}

function describe({ name, status, detail, fix }: Step): string {
  return `${name} ${status}: ${detail}${fix ? ` ${fix}` : ""}`;
}

async function check({ pytest, log }: RunParts, root: string, target: string): Promise<void> {
  const request = await pytest.requestFor(root, target);
  const upkeep = await import("../../run/upkeep");
  log.channel.show(true);
  log.info(`Checking ${target}`);
  const steps = await withProgress(`Checking ${target}`, async (signal, report) => {
    const done: Step[] = [];
    for await (const step of upkeep.checkTarget(request, pytest.trustedFrontend(), signal)) {
      done.push(step);
      log[levels[step.status]](describe(step));
      report(`${step.name} ${step.status}`);
    }
    return done;
  });
  if (!steps) return;
  const usual: Remedy = request.project.config.targets?.[target] ? { targetKey: "" } : { choose: "python" };
  const failure = steps.find(({ status }) => status === "failed");
  if (failure) {
    const own = (failure.remedies ?? []).filter((remedy) => !("step" in remedy && remedy.step === "checkTarget"));
    const message = `${target} is not ready. ${describe(failure)}`;
    throw new FerryError(failure.kind ?? "target", message, ...own, ...(own.length > 0 ? [] : [usual]), {
      step: "again",
    });
  }
  const warnings = steps.filter(({ status }) => status === "warning").map(describe);
  if (warnings.length > 0) showWarning(`${target} is ready. ${warnings.join(" ")}`, { root, target }, usual);
  else void vscode.window.showInformationMessage(plain(`${target} is ready.`));
}

async function clean({ pytest, log }: RunParts, root: string, target: string): Promise<void> {
  const request = await pytest.requestFor(root, target);
  const detail = "This covers the bundles and environments of all your projects. The next run sends and installs anew.";
  const question = `Remove Ferry's files on ${target}?`;
  if (!(await vscode.window.showWarningMessage(question, { modal: true, detail }, "Remove"))) return;
  const upkeep = await import("../../run/upkeep");
  const cleaned = await withProgress(`Cleaning ${target}`, (signal) =>
    upkeep.cleanTarget(request, pytest.trustedFrontend(), signal),
  );
  if (!cleaned) return;
  const message = upkeep.describeCleaned(target, cleaned);
  log.info(message);
  void vscode.window.showInformationMessage(plain(message));
}
