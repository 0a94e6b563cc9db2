// Add Target's questions for Slurm.
import * as vscode from "vscode";
import { pickHost } from "./askSsh";
import { box, type Draft } from "./draft";

const ways = [
  { label: "Through SSH", description: "on a login node", isLocal: false },
  { label: "On this machine", description: "sbatch works here", isLocal: true },
];

export async function askSlurm(): Promise<Draft | undefined> {
  const way = await vscode.window.showQuickPick(ways, { ...box, placeHolder: "Where are Slurm's commands?" });
  if (!way) return undefined;
  const host = way.isLocal ? undefined : await pickHost();
  if (!way.isLocal && !host) return undefined;
  const typed = await vscode.window.showInputBox({
    ...box,
    prompt: "The partition, or nothing for the cluster's default",
    validateInput: (text) => (/\s/.test(text.trim()) ? "Give one name, or several with commas between." : undefined),
  });
  if (typed === undefined) return undefined;
  const partition = typed.trim();
  return { name: "slurm", target: { type: "slurm", ...(host && { host }), ...(partition && { partition }) } };
}
