// Show Bundle Contents: what a remote run sends, and what stays with the reason.
import { count, size } from "../../protocol/words";
import type { Page } from "../page";
import { projectAt } from "../project";
import type { RunParts } from "../run/runs";
import { attempt } from "../showError";

export async function showBundle({ folders, pytest, log }: RunParts, page: Page): Promise<void> {
  // Listing a bundle may start git, which the repository's own config can make run commands.
  pytest.trustedFrontend();
  const folder = await folders.pick("Show which folder's bundle?");
  if (!folder) return;
  const { root, workspace } = folder;
  await attempt(async () => page.show(`Bundle of ${workspace.name}`, await listing(root)), log, { root });
}

async function listing(root: string): Promise<string[]> {
  const { selectFiles } = await import("../../bundle/select");
  const { overLimit } = await import("../../bundle/sizeLimit");
  const { withSentSizes } = await import("../../bundle/notebooks");
  const project = await projectAt(root);
  const { files: saved, leftOut } = await selectFiles(project);
  const files = withSentSizes(root, saved);
  const total = size(files.reduce((sum, file) => sum + file.size, 0));
  return [
    overLimit(project, files) ??
      `A remote run sends ${count(files.length, "file")} (${total}); after the first, only those that changed.`,
    "Change the choice with bundle.include and bundle.exclude in ferry.yaml.",
    "",
    ...files.map((file) => `${size(file.size).padStart(9)}  ${file.path}`),
    ...(leftOut.length > 0 ? ["", "Left out:", ""] : []),
    ...leftOut.map(({ path, reason }) => `  ${path}  (${reason})`),
  ];
}
