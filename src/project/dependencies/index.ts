// What a project needs installed, read from its files without running any of its code.
import { readFile } from "node:fs/promises";
import { parse } from "smol-toml";
import { z } from "zod";
import type { Install } from "../configSchema";
import { toLocal } from "../paths";
import type { Project } from "../project";
import { isFile } from "../pytestConfigFile";
import type { PytestRoot } from "../roots";
import { decodeText } from "../text";
import { type Dependencies, noDependencies } from "./types";

export type { Dependencies, Indexes } from "./types";
export { nameOf, normalName, redact } from "./requirement";

const declared = z.object({ project: z.object({ dependencies: z.array(z.string()) }) });

/** pytest and coverage are listed only if the project lists them. Throws a `FerryError` for a broken file. */
export async function readDependencies(project: Project, root: PytestRoot, install: Install): Promise<Dependencies> {
  if (install === "none") return noDependencies();
  if (install !== "auto") return { ...noDependencies(), requirements: install, sources: ["ferry.yaml"] };
  const source = root.dir ? `${root.dir}/pyproject.toml` : "pyproject.toml";
  const file = toLocal(project.root, source);
  if (!isFile(file)) return noDependencies();
  const { data } = declared.safeParse(parse(decodeText(await readFile(file)).text));
  return { ...noDependencies(), requirements: data?.project.dependencies ?? [], sources: [source] };
}
