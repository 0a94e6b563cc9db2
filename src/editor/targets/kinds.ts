// The kinds of target that Add Target offers, each with its own questions.
import * as vscode from "vscode";
import { askCommand, templates } from "./askCommand";
import { box, type Draft } from "./draft";

interface Kind {
  label: string;
  description: string;
  /** Resolves to undefined when the user gives up. */
  ask: (root: string) => Promise<Draft | undefined>;
}

const kinds: Kind[] = [
  {
    label: "SSH",
    description: "a machine that your ssh reaches",
    ask: async () => (await import("./askSsh")).askSsh(),
  },
  {
    label: "Slurm",
    description: "the compute nodes of a cluster",
    ask: async () => (await import("./askSlurm")).askSlurm(),
  },
  {
    label: "Databricks",
    description: "a cluster, a job cluster or serverless; also from databricks.yml or dbx",
    ask: async (root) => (await import("./askDatabricks")).askDatabricks(root),
  },
  {
    label: "Bazel",
    description: "the py_test rule that owns each test's file",
    ask: async (root) => {
      const { findWorkspace } = await import("../../project/bazel");
      const notes = findWorkspace(root) ? [] : ["This folder is not in a Bazel workspace."];
      return { name: "bazel", target: { type: "bazel" }, notes };
    },
  },
  ...templates
    .filter(({ platform = process.platform }) => platform === process.platform)
    .map((template) => ({
      label: template.label,
      description: template.description,
      ask: () => askCommand(template),
    })),
];

export async function draftTarget(root: string): Promise<Draft | undefined> {
  const kind = await vscode.window.showQuickPick(kinds, { ...box, placeHolder: "What kind of target?" });
  return kind?.ask(root);
}
