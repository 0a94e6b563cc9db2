import * as vscode from "vscode";
import { FerryError } from "../../protocol/error";
import type { Folders } from "../folders";
import { fileUri } from "../location";
import { plain } from "../plainText";

const formats = [
  { label: "HTML", description: "a folder of pages", format: "html", name: "htmlcov" },
  { label: "LCOV", description: "coverage.lcov", format: "lcov", name: "coverage.lcov" },
  { label: "Cobertura XML", description: "coverage.xml", format: "xml", name: "coverage.xml" },
] as const;

/** Writes the last coverage run's report, whichever target it came from. */
export async function exportCoverage(folders: Folders): Promise<void> {
  const covered = folders.all.filter(({ coverage }) => coverage.length > 0);
  if (covered.length === 0)
    throw new FerryError("usage", "There is no coverage yet. Run tests with coverage first.", { step: "runCoverage" });
  const folder = await folders.pick("Export which folder's coverage?", covered);
  const picked = folder && (await vscode.window.showQuickPick(formats, { placeHolder: "Export coverage as" }));
  if (!picked) return;
  const defaultUri = fileUri(folder.root, picked.name);
  const destination = await vscode.window.showSaveDialog({ title: "Export Coverage", saveLabel: "Export", defaultUri });
  if (!destination) return;
  const reports = await import("../../run/reports/coverage");
  await reports.exportCoverage(picked.format, folder.coverage, folder.root, destination.fsPath);
  const message = `Coverage was written to ${vscode.workspace.asRelativePath(destination)}.`;
  void vscode.window.showInformationMessage(plain(message));
}
