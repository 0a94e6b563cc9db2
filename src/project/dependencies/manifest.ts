// What one folder's pyproject.toml, setup.cfg and setup.py declare.
import path from "node:path";
import { type Need, needAt, type Reading } from "./need";
import { addPoetry } from "./poetry";
import { type Pyproject, pyprojectSchema } from "./pyprojectSchema";
import { normalName } from "./requirement";
import { addSetuptools, readListed } from "./setuptools";

/** Names are normalized, and paths absolute. */
export interface Manifest {
  folder: string;
  /** Its pyproject.toml, which may not exist. */
  file: string;
  pyproject: Pyproject;
  name?: string;
  main: Need[];
  extras: Map<string, Need[]>;
  /** A string names an included group. */
  groups: Map<string, (Need | string)[]>;
  /** The groups that Poetry or PDM installs unasked. */
  fallbackGroups: string[];
  needsBuild: boolean;
  /** Empty when the folder declares nothing. */
  sources: string[];
}

export function readManifest(reading: Reading, folder: string): Manifest {
  const { files } = reading;
  const file = path.join(folder, "pyproject.toml");
  const pyproject = files.toml(file, pyprojectSchema) ?? {};
  const { project, tool, "dependency-groups": groups } = pyproject;
  const need = (text: string): Need => needAt(files, file, text);
  const byName = <T, U>(table: Record<string, T> | undefined, read: (value: T) => U): Map<string, U> =>
    new Map(Object.entries(table ?? {}).map(([name, value]) => [normalName(name), read(value)]));

  const manifest: Manifest = {
    folder,
    file,
    pyproject,
    name: project?.name && normalName(project.name),
    main: project?.dependencies?.map(need) ?? [],
    extras: byName(project?.["optional-dependencies"], (texts) => texts.map(need)),
    groups: byName(groups, (items) =>
      items.map((item) => (typeof item === "string" ? need(item) : normalName(item["include-group"]))),
    ),
    fallbackGroups: [],
    needsBuild: false,
    sources: (project ?? groups ?? tool?.poetry ?? tool?.uv) ? [file] : [],
  };
  const dev = tool?.uv?.["dev-dependencies"];
  if (dev) manifest.groups.set("dev", [...(manifest.groups.get("dev") ?? []), ...dev.map(need)]);
  for (const [name, needs] of byName(tool?.pdm?.["dev-dependencies"], (texts) => texts.map(need))) {
    manifest.groups.set(name, [...(manifest.groups.get(name) ?? []), ...needs]);
    manifest.fallbackGroups.push(name);
  }

  const dynamic = new Set(project?.dynamic);
  const listed = tool?.setuptools?.dynamic;
  if (listed?.dependencies && dynamic.delete("dependencies"))
    manifest.main = readListed(reading, file, listed.dependencies.file);
  if (listed?.["optional-dependencies"] && dynamic.delete("optional-dependencies")) {
    manifest.extras = byName(listed["optional-dependencies"], (extra) => readListed(reading, file, extra.file));
  }
  if (tool?.poetry) addPoetry(files, file, tool.poetry, manifest);
  if (tool?.poetry?.dependencies) return manifest;

  const isOpen = dynamic.has("dependencies") || dynamic.has("optional-dependencies");
  if (isOpen || !project) addSetuptools(reading, manifest);
  manifest.needsBuild ||= isOpen;
  return manifest;
}
