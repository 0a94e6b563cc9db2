import { type Affected, AffectedTests } from "../discovery/affected/affected";
import { projectOrBare } from "../project/project";
import { takeSnapshot } from "../run/watch/files";
import type { AffectedParams } from "./messages";
import { localPath } from "./workspace";

/** The handler of `ferry/affected`. It goes by the files on disk, as a run does. */
export function affectedHandler(): (params: AffectedParams) => Promise<Affected> {
  const byRoot = new Map<string, AffectedTests>();
  return async ({ folder, defaults, ...change }) => {
    const root = localPath(folder);
    if (root === undefined) return "all";
    const tests = byRoot.get(root) ?? new AffectedTests();
    byRoot.set(root, tests);
    const project = { ...(await projectOrBare(root)), defaults };
    return tests.by({ ...change, project, files: (await takeSnapshot(project)).files });
  };
}
