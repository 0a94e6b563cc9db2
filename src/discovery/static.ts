import { staticArgs } from "../project/config";
import type { Project } from "../project/project";
import { findRoots } from "../project/roots";
import { loadParser } from "./python/parser";
import { configProblem, RootIndex } from "./rootIndex";
import { Sources } from "./sources";
import { emptyFile, type StaticFile } from "./staticFile";

export type { StaticFile };

/** `args` follow ferry.yaml's `pytest.args`. `assets` is the built `dist` folder, which holds the parser. */
export async function discoverStatic(project: Project, args: string[], assets: string): Promise<StaticFile[]> {
  const all = [...staticArgs(project.config), ...args];
  const [parser, roots] = await Promise.all([loadParser(assets), findRoots(project, all)]);
  const request = { folder: project.root, args: all, sources: new Sources(parser), withFixtures: true };
  const files = new Map<string, StaticFile>();
  for (const root of roots) {
    const index = RootIndex.of(request, root);
    for (const file of index.files()) if (!files.get(file.file)?.isTestFile) files.set(file.file, file);
    const problem = configProblem(project.root, index);
    if (problem) files.set(problem.file, { ...emptyFile(problem.file), errors: [problem] });
  }
  return [...files.values()];
}
