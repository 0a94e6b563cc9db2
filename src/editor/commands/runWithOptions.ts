// Run with Options…: one run with other values, which can be kept as a profile.
import * as vscode from "vscode";
import { saveConfig } from "../configDocument";
import type { Folder } from "../folder";
import { type Current, isTicked } from "../options/current";
import { askValue } from "../options/options";
import { controlOf, type Setting, valuesOf } from "../options/setting";
import { plain } from "../plainText";
import { projectAt } from "../project";
import type { RunParts, Runs } from "../run/runs";
import { describeOption } from "../views/wording";
import { clickedItems } from "./tests";

type Row = vscode.QuickPickItem & { does?: "run" | "save" | Current };

/** `clicked` holds what a test's menu passes; without any test, all of a folder's run. */
export async function runWithOptions(parts: RunParts, runs: Runs, clicked: unknown[]): Promise<void> {
  const { folders, options, choice } = parts;
  const chosen = await clickedItems(folders, clicked);
  if (!chosen) return;
  const { folder, items } = chosen;
  const values = await options.current(folder);
  const changed = new Map<string, Setting>();
  const title = `Run ${items.map(({ label }) => label).join(", ")} on ${plain(choice.current)}`;

  for (;;) {
    const box = { title, placeHolder: "Change options for this run, then choose Run", ignoreFocusOut: true };
    const does = (await vscode.window.showQuickPick(rowsOf(values), box))?.does;
    if (does === undefined) return;
    if (does === "run" || (does === "save" && (await keepAsProfile(folder, values, [...changed.values()])))) break;
    if (does === "save") continue;
    const { option, secret } = does;
    const question = { ...does, title: `${option.name} for this run` };
    const value = controlOf(option) === "flag" ? !isTicked(does) : await askValue(question);
    if (value === undefined) continue;
    does.value = value;
    changed.set(option.name, { name: option.name, action: option.action, value, secret });
  }
  await runs.runItems(items, choice.current, [...changed.values()]);
}

function rowsOf(values: Current[]): Row[] {
  const section = (label: string, members: Current[]): Row[] => [
    { label, kind: vscode.QuickPickItemKind.Separator },
    ...members.map((does) => {
      const icon = controlOf(does.option) !== "flag" ? "edit" : isTicked(does) ? "pass-filled" : "circle-large-outline";
      return { label: `$(${icon}) ${plain(does.option.name)}`, description: plain(describeOption(does).brief), does };
    }),
  ];
  return [
    { label: "$(play) Run", does: "run" },
    { label: "$(save) Save as a Profile and Run…", does: "save" },
    ...section(
      "project",
      values.filter(({ option }) => option.plugin === undefined || option.file !== undefined),
    ),
    ...section(
      "plugins",
      values.filter(({ option }) => option.plugin !== undefined && option.file === undefined),
    ),
  ];
}

/** Saves the values on show, but no secret. Resolves to false when the user gives up. */
async function keepAsProfile({ root }: Folder, values: Current[], changed: Setting[]): Promise<boolean> {
  const stored = values.flatMap(({ option: { name, action }, value, secret, stored, target }) =>
    stored && value !== undefined && target === undefined ? [{ name, action, value, secret }] : [],
  );
  const settings = [...stored, ...changed];
  const options = valuesOf(settings.filter(({ secret }) => !secret));
  const withheld = Object.keys(valuesOf(settings.filter(({ secret }) => secret))).join(", ");
  const taken = Object.keys((await projectAt(root)).config.profiles ?? {});
  const typed = await vscode.window.showInputBox({
    title: "Save as a Profile",
    prompt: plain(`A name for the profile in ferry.yaml.${withheld && ` Secrets are left out: ${withheld}.`}`),
    ignoreFocusOut: true,
    validateInput: (text) => {
      if (taken.includes(text.trim())) return "A profile has this name already.";
      return /^\w[\w. -]*$/.test(text.trim()) ? undefined : "Use letters, digits, spaces, dots and dashes.";
    },
  });
  if (typed === undefined) return false;
  await saveConfig(root);
  const { saveProfile } = await import("../../project/configEdit");
  await saveProfile(root, typed.trim(), { options });
  return true;
}
