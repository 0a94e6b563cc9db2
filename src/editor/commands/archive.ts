import path from "node:path";
import * as vscode from "vscode";
import { FerryError } from "../../protocol/error";
import { count, size } from "../../protocol/words";
import type { Folders } from "../folders";
import { fileUri } from "../location";
import { plain } from "../plainText";
import { projectAt } from "../pytest";

/** Writes the bundle as one file that Python runs. */
export async function exportArchive(folders: Folders): Promise<void> {
  if (!vscode.workspace.isTrusted)
    throw new FerryError("usage", "Trust this workspace to write its archive.", { step: "trust" });
  const folder = await folders.pick("Archive which folder's tests?");
  if (!folder) return;
  const project = await projectAt(folder.root);
  const profiles = Object.keys(project.config.profiles ?? {}).map((name) => ({ label: plain(name), name }));
  const none = { label: "No profile", name: undefined };
  const choices: { label: string; name: string | undefined }[] = [none, ...profiles];
  const profile =
    profiles.length > 0
      ? await vscode.window.showQuickPick(choices, { placeHolder: "Archive with which profile?" })
      : none;
  if (!profile) return;
  const defaultUri = fileUri(folder.root, "tests.pyz");
  const destination = await vscode.window.showSaveDialog({
    title: "Export Test Archive",
    saveLabel: "Export",
    defaultUri,
  });
  if (!destination) return;

  const { makeArchive } = await import("../../run/archive");
  const stop = new AbortController();
  const name = path.basename(destination.fsPath);
  const progress = {
    location: vscode.ProgressLocation.Notification,
    title: plain(`Writing ${name}`),
    cancellable: true,
  };
  const written = await vscode.window.withProgress(progress, (_, token) => {
    token.onCancellationRequested(() => stop.abort());
    // This code is bundled into dist/, beside the agent.
    return makeArchive({ project, profile: profile.name }, destination.fsPath, __dirname, stop.signal).catch(
      (error: unknown) => {
        if (!stop.signal.aborted) throw error;
        return undefined;
      },
    );
  });
  if (!written) return;
  const withheld = written.leftOut.filter(({ reason }) => reason.includes("bundle.include")).length;
  const note = withheld > 0 ? ` Secrets or outside links left out: ${withheld}. Show Bundle Contents names them.` : "";
  const message = `Wrote ${name}: ${count(written.files.length, "file")}, ${size(written.size)}. Run it with Python.`;
  void vscode.window.showInformationMessage(plain(message + note));
}
