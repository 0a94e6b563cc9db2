// What a project needs installed, read from its files without running any of its code.
import type { Install } from "../configSchema";
import type { Project } from "../project";
import type { PytestRoot } from "../roots";
import { Files } from "./files";
import { Gathering } from "./gather";
import type { Need, Reading } from "./need";
import type { PipLine } from "./pipLines";
import { formatRequirement, redact } from "./requirement";
import { type Dependencies, noDependencies } from "./types";

export type { PipLine };
export type { Dependencies } from "./types";
export { nameOf, normalName, redact } from "./requirement";

const lastRead = new Map<string, { settings: string; files: Files; dependencies: Dependencies }>();

const unique = (texts: string[]): string[] => [...new Set(texts)];

function format(need: Need): string {
  return need.name ? formatRequirement(need) : [need.url, need.marker].filter(Boolean).join(" ; ");
}

function read(
  files: Files,
  project: Project,
  root: PytestRoot,
  install: Exclude<Install, "none">,
  pipLines: PipLine[],
): Dependencies {
  const reading: Reading = {
    files,
    indexes: noDependencies().indexes,
    constraints: [],
    sources: new Set(),
    notes: new Set(),
  };
  const found = new Gathering(reading, root);
  if (install === "auto") found.takeProject(project.config.dependencies, pipLines);
  else found.takeList(install);
  const { indexes, constraints, sources, notes } = reading;
  for (const { name, specifier } of found.needs.filter((need) => need.alternatives)) {
    notes.add(
      `No one requirement can state the "||" in the range of ${name}, so its newest part is used: ${specifier}.`,
    );
  }
  return {
    requirements: unique(found.needs.map(format)),
    constraints: unique(constraints.map((need) => format({ ...need, extras: [] }))),
    indexes: {
      ...indexes,
      extraUrls: unique(indexes.extraUrls),
      findLinks: unique(indexes.findLinks),
      trustedHosts: unique(indexes.trustedHosts),
    },
    localPaths: [...found.localPaths].map((place) => files.nameOf(place)),
    archives: [...found.archives.values()].map((archive) => ({ ...archive, path: files.nameOf(archive.path) })),
    unbuilt: [...found.unbuilt].map(([folder, extras]) => ({ dir: files.nameOf(folder), extras })),
    sources: [...sources].map((file) => files.nameOf(file)),
    notes: [...notes].map(redact),
  };
}

function readCached(project: Project, root: PytestRoot, install: Install, pipLines: PipLine[]): Dependencies {
  if (install === "none") return noDependencies();
  const key = JSON.stringify([project.root, root.dir, install === "auto"]);
  const settings = JSON.stringify([install, project.config.dependencies, root.args, pipLines]);
  let last = lastRead.get(key);
  if (last?.settings !== settings || !last.files.isCurrent()) {
    const files = new Files(project.root);
    lastRead.set(key, (last = { settings, files, dependencies: read(files, project, root, install, pipLines) }));
  }
  return structuredClone(last.dependencies);
}

/** pytest and coverage are listed only if the project lists them. Rejects with a `FerryError` for a broken file. */
export function readDependencies(
  project: Project,
  root: PytestRoot,
  install: Install,
  pipLines: PipLine[] = [],
): Promise<Dependencies> {
  return Promise.resolve().then(() => readCached(project, root, install, pipLines));
}
