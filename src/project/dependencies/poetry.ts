// [tool.poetry], as Poetry 1 and 2 write it.
import path from "node:path";
import type { Files } from "./files";
import type { Manifest } from "./manifest";
import { localPath, type Need } from "./need";
import { oneSpecifier, parseRange, pythonMarker } from "./poetryRange";
import { originUrl, type Poetry, type PoetryEntry } from "./pyprojectSchema";
import { allOf, anyOf, normalName } from "./requirement";

function platformMarker(platforms: string): string | undefined {
  if (platforms.trim() === "*") return undefined;
  const one = (text: string): string =>
    `sys_platform ${text.includes("!=") ? "!=" : "=="} "${text.replace(/[\s!=]/g, "")}"`;
  return anyOf(platforms.split(/\|\|?/).map((side) => allOf(...side.split(",").map(one))));
}

function needOf(files: Files, file: string, name: string, entry: PoetryEntry): Need {
  const range = (text: string): string[][] =>
    parseRange(text) ??
    files.refuse(
      file,
      files.lineOf(file, "tool.poetry", name, text),
      `"${text}" of ${name} is not a version range. Write one such as "^1.2".`,
    );
  const sides = range(entry.version ?? "*");
  const specifier = oneSpecifier(sides);
  const alternatives = sides.map((side) => side.join(","));
  const local = entry.path ?? entry.file;
  return {
    name: normalName(name),
    extras: entry.extras?.map(normalName) ?? [],
    specifier: specifier ?? alternatives.at(-1) ?? "",
    alternatives: specifier === undefined ? alternatives : undefined,
    marker: allOf(
      entry.markers,
      entry.python && pythonMarker(range(entry.python)),
      entry.platform && platformMarker(entry.platform),
    ),
    url: originUrl(entry),
    path: local && localPath(local, path.dirname(file)),
    index: entry.source,
  };
}

/** Where [project] lists the dependencies, Poetry's own table only says where they come from. */
function enrich(need: Need, own: Need[]): Need[] {
  const matches = own.filter((one) => one.name === need.name && (one.url ?? one.path ?? one.index));
  if (matches.length === 0) return [need];
  return matches.map(({ url, path, index, marker }) => ({
    ...need,
    url: url ?? need.url,
    path: path ?? need.path,
    index,
    marker: allOf(need.marker, marker),
  }));
}

export function addPoetry(files: Files, file: string, poetry: Poetry, manifest: Manifest): void {
  const needs = (table: Poetry["dependencies"], keep: (entry: PoetryEntry) => boolean = () => true): Need[] =>
    Object.entries(table ?? {})
      .filter(([name]) => name.toLowerCase() !== "python")
      .flatMap(([name, entries]) => entries.filter(keep).map((entry) => needOf(files, file, name, entry)));
  const all = needs(poetry.dependencies);
  const isRequired = (entry: PoetryEntry): boolean => !entry.optional;

  manifest.name ??= poetry.name && normalName(poetry.name);
  manifest.main =
    manifest.main.length > 0
      ? manifest.main.flatMap((need) => enrich(need, all))
      : needs(poetry.dependencies, isRequired);
  for (const [extra, listed] of manifest.extras)
    manifest.extras.set(
      extra,
      listed.flatMap((need) => enrich(need, all)),
    );
  for (const [extra, listed] of Object.entries(poetry.extras ?? {})) {
    const names = listed.map((name) => normalName(name.replace(/[^\w.-].*/, "")));
    if (!manifest.extras.has(normalName(extra)))
      manifest.extras.set(
        normalName(extra),
        all.filter((need) => names.includes(need.name)),
      );
  }

  const groups = Object.entries(poetry.group ?? {});
  if (poetry["dev-dependencies"]) groups.push(["dev", { dependencies: poetry["dev-dependencies"] }]);
  for (const [typed, group] of groups) {
    const name = normalName(typed);
    const included = group["include-groups"]?.map(normalName) ?? [];
    manifest.groups.set(name, [...(manifest.groups.get(name) ?? []), ...included, ...needs(group.dependencies)]);
    if (!group.optional) manifest.fallbackGroups.push(name);
  }
}
