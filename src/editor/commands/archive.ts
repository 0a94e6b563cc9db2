import path from "node:path";
import * as vscode from "vscode";
import { count, size } from "../../protocol/words";
import { fileUri } from "../location";
import { plain } from "../plainText";
import { withProgress } from "../progress";
import { projectAt } from "../project";
import type { RunParts } from "../run/runs";
import { attempt, showWarning } from "../showError";

/** Writes the bundle as one file that Python runs. */
export async function exportArchive({ folders, pytest, log }: RunParts): Promise<void> {
  const { assets } = pytest.trustedFrontend();
  const folder = await folders.pick("Archive which folder's tests?");
  if (folder) await attempt(() => writeArchive(folder.root, assets), log, { root: folder.root });
}

async function writeArchive(root: string, assets: string): Promise<void> {
  const project = await projectAt(root);
  const profiles = Object.keys(project.config.profiles ?? {}).map((name) => ({ label: plain(name), name }));
  const none = { label: "No profile", name: undefined };
  const choices: { label: string; name: string | undefined }[] = [none, ...profiles];
  const profile =
    profiles.length > 0
      ? await vscode.window.showQuickPick(choices, { placeHolder: "Archive with which profile?" })
      : none;
  if (!profile) return;
  const defaultUri = fileUri(root, "tests.pyz");
  const destination = await vscode.window.showSaveDialog({
    title: "Export Test Archive",
    saveLabel: "Export",
    defaultUri,
  });
  if (!destination) return;

  const { makeArchive } = await import("../../run/archive");
  const name = path.basename(destination.fsPath);
  const written = await withProgress(`Writing ${name}`, (signal) =>
    makeArchive({ project, profile: profile.name }, destination.fsPath, assets, signal),
  );
  if (!written) return;
  const message = `Wrote ${name}: ${count(written.files.length, "file")}, ${size(written.size)}. Run it with Python.`;
  const withheld = written.leftOut.filter(({ reason }) => reason.includes("bundle.include")).length;
  if (withheld === 0) void vscode.window.showInformationMessage(plain(message));
  else showWarning(`${message} Secrets or outside links left out: ${withheld}.`, { root }, { step: "showBundle" });
}
