import * as vscode from "vscode";
import { FerryError } from "../../protocol/error";
import { count } from "../../protocol/words";
import type { RecentRun } from "../../run/history/store";
import { plain } from "../plainText";
import type { Recalled } from "./recent";

const states = {
  running: "running",
  detached: "running, or finished unseen",
  stopping: "stopped, which its target has yet to hear",
  stopped: "stopped",
  finished: "",
  lost: "",
};

function resultOf({ state, counts = {} }: RecentRun): string {
  const parts = Object.entries(counts).map(([name, amount]) =>
    name === "errors" ? count(amount, "error") : `${amount} ${name === "notRun" ? "not run" : name}`,
  );
  return [states[state], ...parts].filter(Boolean).join(", ") || "no tests ran";
}

function iconOf({ state, counts }: RecentRun): string {
  if (!counts) return "sync";
  if (["failed", "errored", "notRun", "errors"].some((name) => counts[name])) return "error";
  return state === "finished" && counts.passed ? "pass" : "circle-slash";
}

export async function pickRun(all: Recalled[]): Promise<Recalled | undefined> {
  const usable = all.filter(({ run }) => run.lasting || run.counts).sort((a, b) => b.run.startedAt - a.run.startedAt);
  if (usable.length === 0)
    throw new FerryError("usage", "This workspace has no recent run. Run some tests first.", { step: "runTests" });
  const hasSeveralFolders = new Set(usable.map(({ folder }) => folder)).size > 1;
  const clock = new Intl.DateTimeFormat(vscode.env.language, { dateStyle: "medium", timeStyle: "medium" });
  const rows = usable.map((recalled) => {
    const { folder, run } = recalled;
    const manner = [
      run.target,
      run.profile,
      run.coverage && "with coverage",
      hasSeveralFolders && folder.workspace.name,
    ];
    return {
      recalled,
      iconPath: new vscode.ThemeIcon(iconOf(run)),
      label: plain(run.label),
      description: plain(manner.filter(Boolean).join(" · ")),
      detail: [resultOf(run), clock.format(run.startedAt), run.id].join(" · "),
    };
  });
  const box = { placeHolder: "Show which run's results?", matchOnDescription: true, matchOnDetail: true };
  return (await vscode.window.showQuickPick(rows, box))?.recalled;
}
