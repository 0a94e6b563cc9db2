// Bazel's workspace, and the links to its outputs that it leaves there.
import { readlinkSync } from "node:fs";
import path from "node:path";
import { isFile } from "./files";
import { ancestorsOf } from "./paths";

export const workspaceFiles = ["MODULE.bazel", "REPO.bazel", "WORKSPACE.bazel", "WORKSPACE"];

/** The workspace that holds a folder. */
export function findWorkspace(folder: string): string | undefined {
  return ancestorsOf(folder).find((above) => workspaceFiles.some((name) => isFile(above, name)));
}

/** Whether it is a link such as `bazel-bin`, behind which each test has copies. `--symlink_prefix` can rename them. */
export function isBazelLink(file: string): boolean {
  try {
    return /[/\\]execroot[/\\][^/\\]+([/\\]bazel-out([/\\].*)?)?[/\\]?$/.test(readlinkSync(file));
  } catch {
    return false;
  }
}

/** For a project path that a watcher reports. */
export function isBehindBazelLink(root: string, file: string): boolean {
  const parts = file.split("/");
  return parts.some((part, at) => part.startsWith("bazel-") && isBazelLink(path.join(root, ...parts.slice(0, at + 1))));
}
