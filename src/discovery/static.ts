import type { Project } from "../project/project";
import type { StaticFile } from "./staticFile";

export type { StaticFile };

/** `args` follow ferry.yaml's `pytest.args`. `assets` is the built `dist` folder, which holds the parser. */
export function discoverStatic(project: Project, args: string[], assets: string): Promise<StaticFile[]> {
  return Promise.reject(new Error(`Cannot parse ${project.root} ${args.join(" ")} with ${assets} yet.`));
}
