// Choosing and adding targets.
import * as vscode from "vscode";
import { saveConfig, showConfig } from "../configDocument";
import type { Folders } from "../folders";
import { plain } from "../plainText";
import { projectAt } from "../project";
import type { RunParts } from "../run/runs";
import { showWarning } from "../showError";
import { local } from "../targets/choice";
import { box } from "../targets/draft";
import { draftTarget } from "../targets/kinds";

type Parts = Pick<RunParts, "folders" | "choice" | "pytest">;

export async function toggleRemote(parts: Parts): Promise<void> {
  const { choice } = parts;
  const next = choice.current === local ? await remoteTarget(parts) : local;
  if (next !== undefined) await choice.use(next);
}

export async function selectTarget(parts: Parts): Promise<void> {
  const { choice } = parts;
  const target = await pickTarget(parts, await knownTargets(parts.folders), choice.current);
  if (target !== undefined) await choice.use(target);
}

/** The chosen remote target. Without one it takes the only one in ferry.yaml, or asks. */
export async function remoteTarget(parts: Parts): Promise<string | undefined> {
  const { folders, choice } = parts;
  const known = await knownTargets(folders);
  if (choice.remote !== undefined && known.has(choice.remote)) return choice.remote;
  known.delete(local);
  const own = [...known.keys()].filter((name) => name !== "sandbox");
  const target = own.length === 1 ? own[0] : await pickTarget(parts, known);
  if (target !== undefined) await choice.setRemote(target);
  return target;
}

/** Resolves to the new target's name. */
export async function addTarget({ folders, pytest }: Parts): Promise<string | undefined> {
  const folder = await folders.pick("Add a target to which folder's ferry.yaml?");
  if (!folder) return undefined;
  const taken = await knownTargets(folders);
  const draft = await draftTarget(folder.root);
  if (!draft) return undefined;
  const typed = await vscode.window.showInputBox({
    ...box,
    prompt: "A name for the target, as the status bar will show it",
    value: draft.name.replace(/[^\w.-]+/g, "-"),
    validateInput: (text) => {
      if (taken.has(text.trim())) return "A target has this name already.";
      return /^\w[\w.-]*$/.test(text.trim()) ? undefined : "Use letters, digits, dots, dashes and underscores.";
    },
  });
  const name = typed?.trim();
  if (!name) return undefined;

  await saveConfig(folder.root);
  const edit = await import("../../project/configEdit");
  await edit.addTarget(folder.root, name, draft.target);
  // A Databricks target without a login has no destination yet. Its first run says so.
  await pytest.consent.give(await projectAt(folder.root), name).catch(() => undefined);
  await showConfig(folder.root, `targets.${name}`);
  if (draft.notes?.length)
    showWarning(`Check "${name}": ${draft.notes.join(" ")}`, { root: folder.root, target: name }, { targetKey: "" });
  return name;
}

/** Name to description, over all folders. */
export async function knownTargets(folders: Folders): Promise<Map<string, string>> {
  const known = new Map([
    [local, "this machine"],
    ["sandbox", "the bundle, in a private folder on this machine"],
  ]);
  for (const { root } of folders.all) {
    const { config } = await projectAt(root);
    for (const [name, target] of Object.entries(config.targets ?? {})) {
      if (!known.has(name))
        known.set(
          name,
          "host" in target && target.host ? `${target.type} ${[target.host].flat().join(", ")}` : target.type,
        );
    }
  }
  return known;
}

async function pickTarget(parts: Parts, known: Map<string, string>, current?: string): Promise<string | undefined> {
  const choices: (vscode.QuickPickItem & { name?: string })[] = [...known].map(([name, about]) => ({
    name,
    label: plain(name),
    description: plain(name === current ? `${about} (current)` : about),
    iconPath: new vscode.ThemeIcon(name === local ? "device-desktop" : "remote-explorer"),
  }));
  choices.push({ label: "Add Target…", iconPath: new vscode.ThemeIcon("add") });
  const picked = await vscode.window.showQuickPick(choices, { placeHolder: "Where should tests run?" });
  return picked && (picked.name ?? (await addTarget(parts)));
}
