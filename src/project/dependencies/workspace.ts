// uv's workspaces and sources, and the indexes that uv, Poetry and PDM name.
import path from "node:path";
import picomatch from "picomatch";
import type { Files } from "./files";
import type { Manifest } from "./manifest";
import { localPath, type Need, type Reading } from "./need";
import { originUrl } from "./pyprojectSchema";
import { allOf, normalName } from "./requirement";
import { addFindLinks } from "./requirementsFile";

export interface Workspace {
  top: Manifest;
  /** Without `top`. */
  members: Manifest[];
}

function expand(files: Files, folder: string, [part, ...rest]: string[]): string[] {
  if (part === undefined) return [folder];
  if (!/[*?[]/.test(part)) return expand(files, path.join(folder, part), rest);
  const matches = picomatch(part);
  const inner = files
    .list(folder)
    .filter((name) => matches(name))
    .map((name) => path.join(folder, name));
  if (part !== "**") return inner.flatMap((one) => expand(files, one, rest));
  return [...expand(files, folder, rest), ...inner.flatMap((one) => expand(files, one, [part, ...rest]))];
}

export function memberFolders(files: Files, top: Manifest): string[] {
  const { members, exclude } = top.pyproject.tool?.uv?.workspace ?? {};
  const folders = (patterns: string[] = []): string[] =>
    patterns.flatMap((pattern) => expand(files, top.folder, pattern.split("/").filter(Boolean)));
  const excluded = [top.folder, ...folders(exclude)];
  return folders(members).filter(
    (folder) => !excluded.includes(folder) && files.kind(path.join(folder, "pyproject.toml")),
  );
}

function negated(marker: string): string | undefined {
  const opposites: Record<string, string> = {
    "==": "!=",
    "!=": "==",
    "<": ">=",
    ">=": "<",
    ">": "<=",
    "<=": ">",
    and: "or",
    or: "and",
    in: "not in",
    "not in": "in",
  };
  // Swapping `and` with `or` would change which binds tighter.
  if (marker.includes("~=") || (/\band\b/.test(marker) && /\bor\b/.test(marker))) return undefined;
  return marker.replace(/"[^"]*"|'[^']*'|[=!<>]=|[<>]|\b(?:not in|and|or|in)\b/g, (token) => opposites[token] ?? token);
}

/** The need as `[tool.uv.sources]` redirects it. `list` is the extra or group that it stands in. */
export function applySources(
  reading: Reading,
  need: Need,
  list: string | undefined,
  owner: Manifest,
  workspace?: Workspace,
): Need[] {
  for (const holder of [owner, workspace?.top ?? owner]) {
    const sources = Object.entries(holder.pyproject.tool?.uv?.sources ?? {})
      .flatMap(([name, entries]) => (normalName(name) === need.name ? entries : []))
      .filter((source) => [list, ""].includes(normalName(source.extra ?? source.group ?? "")));
    if (sources.length === 0) continue;
    const redirected = sources.flatMap((source): Need[] => {
      const marker = allOf(need.marker, source.marker);
      if (!source.workspace) {
        return [
          {
            ...need,
            marker,
            url: originUrl(source),
            index: source.index,
            path: source.path && localPath(source.path, holder.folder),
          },
        ];
      }
      const member = workspace && [workspace.top, ...workspace.members].find(({ name }) => name === need.name);
      if (member) return [{ ...need, marker, path: member.folder }];
      const instead = workspace
        ? "It is taken from the index."
        : "It is left out: open the workspace's folder to send it.";
      reading.notes.add(`${need.name} is a workspace member that is not in this project. ${instead}`);
      return workspace ? [{ ...need, marker }] : [];
    });
    const elsewhere = sources.map(({ marker }) => marker && negated(marker));
    // Where no source's marker holds, the index serves. Complementary markers leave no such place.
    const isCovered = !elsewhere.every(Boolean) || sources.some(({ marker }) => elsewhere.includes(marker));
    return isCovered ? redirected : [...redirected, { ...need, marker: allOf(need.marker, ...elsewhere) }];
  }
  return [need];
}

/** An explicit index counts only if one of `needs` names it. */
export function addIndexes(reading: Reading, { pyproject, folder }: Manifest, needs: Need[]): void {
  const { indexes } = reading;
  const { uv, poetry, pdm } = pyproject.tool ?? {};
  const isNamed = (name?: string): boolean =>
    name !== undefined && needs.some((need) => need.index?.toLowerCase() === name.toLowerCase());
  for (const index of uv?.index ?? []) {
    if (index.explicit && !isNamed(index.name)) continue;
    if (index.format === "flat") addFindLinks(reading, index.url, folder);
    else if (index.default) indexes.url ??= index.url;
    else indexes.extraUrls.push(index.url);
  }
  if (uv?.["index-url"]) indexes.url ??= uv["index-url"];
  if (uv?.["no-index"]) indexes.noIndex = true;
  indexes.extraUrls.push(...(uv?.["extra-index-url"] ?? []));
  for (const place of uv?.["find-links"] ?? []) addFindLinks(reading, place, folder);

  const keepsDefault = poetry?.source?.some((source) => !source.url);
  for (const { name, url, priority = "primary", secondary } of poetry?.source ?? []) {
    if (!url || (priority === "explicit" && !isNamed(name))) continue;
    if (["primary", "default"].includes(priority) && !secondary && !keepsDefault) indexes.url ??= url;
    if (indexes.url !== url) indexes.extraUrls.push(url);
  }

  for (const { name, url, type } of pdm?.source ?? []) {
    if (!url) continue;
    if (type === "find_links") addFindLinks(reading, url, folder);
    else if (name === "pypi") indexes.url ??= url;
    else indexes.extraUrls.push(url);
  }
}
