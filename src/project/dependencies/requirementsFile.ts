// pip's requirements files.
import path from "node:path";
import { toProject } from "../paths";
import type { Files } from "./files";
import { isUrl, localPath, type Need, parseNeed, type Reading, refuseNeed } from "./need";

const purpose = "(?:tests?|testing|dev|develop|development)";
const usualName = new RegExp(`^(?:requirements(?:[-_.]${purpose})?|${purpose}[-_.]requirements)\\.(?:txt|in)$`, "i");
const usualInFolder = new RegExp(
  `${usualName.source}|^(?:base|common|main|default|local|${purpose})\\.(?:txt|in)$`,
  "i",
);

const maxIncludes = 200;

/** The files being read, and the includes met since the first. Each counts, as two a file would double at each level. */
interface Includes {
  open: readonly string[];
  met: { count: number };
}

const noIncludes = (): Includes => ({ open: [], met: { count: 0 } });

/** The files that a project's tests usually need. A compiled `.txt` stands for its `.in`. */
export function usualFiles(files: Files, folder: string): string[] {
  const places = { ".": usualName, requirements: usualInFolder, tests: usualName, test: usualName };
  return Object.entries(places).flatMap(([place, pattern]) => {
    const names = files.list(path.join(folder, place)).filter((name) => pattern.test(name));
    return names
      .filter((name) => !name.endsWith(".in") || !names.includes(name.replace(/in$/, "txt")))
      .map((name) => path.join(folder, place, name))
      .filter((file) => files.kind(file) === "file");
  });
}

export interface Line {
  text: string;
  number: number;
}

function logicalLines(text: string): Line[] {
  const lines: Line[] = [];
  let open: Line | undefined;
  for (const [index, physical] of text.split("\n").entries()) {
    const isComment = /^\s*#/.test(physical);
    const line = open ?? { text: "", number: index + 1 };
    if (!open) lines.push(line);
    if (!isComment) line.text += physical.replace(/\\$/, "");
    open = !isComment && physical.endsWith("\\") ? line : undefined;
  }
  return lines.map((line) => ({ ...line, text: line.text.replace(/\s#.*/, "").trim() })).filter((line) => line.text);
}

const longNames: Record<string, string> = {
  "-r": "--requirement",
  "-c": "--constraint",
  "-e": "--editable",
  "-i": "--index-url",
  "-f": "--find-links",
};

function optionsOf(text: string): [name: string, value: string][] {
  return text.split(/\s+(?=--[a-z]|-[rceif]\s)/).map((option) => {
    const [, name = option, value = ""] = /^(--[\w-]+|-\w)[\s=]*(.*)$/.exec(option) ?? [];
    return [longNames[name] ?? name, value.replace(/^(["'])(.*)\1$/, "$2")];
  });
}

/** `base` is where pip would be started: paths of packages count from there, and paths of files from `file`. */
export function readLines(
  reading: Reading,
  file: string,
  lines: Line[],
  base: string,
  { open, met } = noIncludes(),
): Need[] {
  const { files, indexes, notes } = reading;
  const folder = path.dirname(file);

  function need(text: string, line: Line): Need {
    const found = parseNeed(text, base) ?? refuseNeed(files, file, line.number, text);
    const isLost = found.path && (toProject(files.root, found.path) === undefined || !files.kind(found.path));
    const beside = isLost ? parseNeed(text, folder) : undefined;
    return beside?.path && files.kind(beside.path) ? beside : found;
  }

  function included(value: string, line: Line): Need[] {
    if (isUrl(value)) {
      notes.add(`${files.nameOf(file)} includes ${value}, which Ferry does not download. Save it in the project.`);
      return [];
    }
    const other = localPath(value, folder);
    if (files.kind(other) !== "file") files.refuse(file, line.number, `there is no file "${value}". Correct the path.`);
    if (++met.count > maxIncludes) {
      files.refuse(file, line.number, `it makes over ${maxIncludes} includes with -r and -c. Include each file once.`);
    }
    return readRequirements(reading, other, base, { open: [...open, file], met });
  }

  function option(name: string, value: string, line: Line): Need[] {
    if (!value && /^--(requirement|constraint|editable|(extra-)?index-url|find-links|trusted-host)$/.test(name)) {
      files.refuse(file, line.number, `${name} needs a value.`);
    }
    if (name === "--requirement") return included(value, line);
    if (name === "--editable") return [need(/^[\w.-]+(\[.*\])?$/.test(value) ? `./${value}` : value, line)];
    if (name === "--constraint") reading.constraints.push(...included(value, line));
    else if (name === "--index-url") indexes.url = value;
    else if (name === "--extra-index-url") indexes.extraUrls.push(value);
    else if (name === "--trusted-host") indexes.trustedHosts.push(value);
    else if (name === "--no-index") indexes.noIndex = true;
    else if (name === "--pre") indexes.pre = true;
    else if (name === "--find-links") addFindLinks(reading, value, folder, base);
    else if (name !== "--require-hashes" && name !== "--hash")
      notes.add(`${files.nameOf(file)}: ${name} is not passed to the installer.`);
    return [];
  }

  return lines.flatMap((line) =>
    line.text.startsWith("-")
      ? optionsOf(line.text).flatMap(([name, value]) => option(name, value, line))
      : [need(line.text.replace(/\s+(--[a-z]|-C).*/, ""), line)],
  );
}

/** A place that is not in the project is passed as written: it may be a folder on the target. */
export function addFindLinks({ files, indexes }: Reading, place: string, ...folders: string[]): void {
  const local = isUrl(place)
    ? undefined
    : folders.map((folder) => localPath(place, folder)).find((one) => files.kind(one));
  indexes.findLinks.push((local && toProject(files.root, local)) ?? place);
}

export function readRequirements(reading: Reading, file: string, base: string, includes = noIncludes()): Need[] {
  if (includes.open.includes(file)) return [];
  reading.sources.add(file);
  return readLines(reading, file, logicalLines(reading.files.text(file) ?? ""), base, includes);
}
