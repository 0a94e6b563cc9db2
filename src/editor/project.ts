import * as vscode from "vscode";
import type { Project } from "../project/project";

/** Reads ferry.yaml afresh. The parser loads on first use, which keeps activation short. */
export async function projectAt(root: string): Promise<Project> {
  const { loadProject } = await import("../project/project");
  const { folderSettings } = await import("./inherited");
  return { ...(await loadProject(root)), defaults: folderSettings(vscode.Uri.file(root)).defaults };
}
