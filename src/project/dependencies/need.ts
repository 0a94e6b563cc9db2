// A requirement as a project's files state it: it may also be a path, or a URL without a name.
import path from "node:path";
import { fileURLToPath } from "node:url";
import type { Indexes } from "../../protocol/job";
import type { Files } from "./files";
import { normalName, parseRequirement, type Requirement } from "./requirement";

/** `name` is "" where a path or URL does not tell it. */
export interface Need extends Requirement {
  /** Absolute. */
  path?: string;
  /** The name of the index that it must come from. */
  index?: string;
  /** Poetry's `a || b` where no one specifier says the same. `specifier` is the newest of them. */
  alternatives?: string[];
}

/** What one reading gathers beside the requirements. */
export interface Reading {
  files: Files;
  indexes: Indexes;
  constraints: Need[];
  /** Absolute. */
  sources: Set<string>;
  notes: Set<string>;
}

const archive = /\.(whl|zip|tgz|tar(\.(gz|bz2|xz))?)$/i;
export const isUrl = (text: string): boolean => /^(?!file:)[a-z][a-z\d+.-]+:\/\//i.test(text);

/** The local path for a path or `file:` URL. */
export function localPath(location: string, folder: string): string {
  const relative = location.replace(/^(file:\/*\$\{PROJECT_ROOT\}|\{root:uri\})/, ".");
  try {
    if (/^file:\//.test(relative)) return fileURLToPath(relative);
    if (/^(file:|\{root:uri\})/.test(location))
      return path.resolve(folder, decodeURI(relative.replace(/^file:/, "")).replaceAll("\\", "/"));
  } catch {
    // A URL for another system's paths is reported as a path that is not there.
  }
  return path.resolve(folder, relative.replace(/^file:/, "").replaceAll("\\", "/"));
}

/** Paths count from `folder`. */
export function parseNeed(text: string, folder: string): Need | undefined {
  const named = parseRequirement(text);
  if (named?.url) {
    const remote = isUrl(named.url) || /^(\$\{(?!PROJECT_ROOT)|\w+\+file:)/.test(named.url);
    return remote ? named : { ...named, url: undefined, path: localPath(named.url.replace(/#.*/, ""), folder) };
  }
  if (named && !archive.test(text.replace(/\s*[[;].*/s, ""))) return named;
  const [, location = "", listed, marker] =
    /^(.*?)(?:\[([\w\s.,-]*)\])?(?:\s*;\s*(.*["'].*))?$/s.exec(text.trim()) ?? [];
  const egg = /[#&]egg=([\w.-]+)/.exec(location)?.[1] ?? /([\w.]+)-[^/\\]*\.whl(?:[#?]|$)/.exec(location)?.[1];
  const extras =
    listed
      ?.split(/[\s,]+/)
      .filter(Boolean)
      .map(normalName) ?? [];
  const need = { name: normalName(egg ?? ""), extras, specifier: "", marker };
  if (isUrl(location) || /^\w+\+file:/.test(location))
    return { ...need, url: location.replace(/#egg=[\w.-]+(&|$)/, (_, more) => (more ? "#" : "")) };
  const isPath = /^(\.|file:|[a-z]:[/\\])|^[^<>=@:]*[/\\]/i.test(location) || archive.test(location);
  return isPath ? { ...need, path: localPath(location.replace(/#.*/, ""), folder) } : undefined;
}

/** `line` is only asked for when the text is broken. */
export function needAt(files: Files, file: string, text: string, line = (): number => files.lineOf(file, text)): Need {
  // PDM marks an editable dependency as a requirements file does.
  return parseNeed(text.replace(/^-e\s+/, ""), path.dirname(file)) ?? refuseNeed(files, file, line(), text);
}

export function refuseNeed(files: Files, file: string, line: number, text: string): never {
  return files.refuse(file, line, `"${text}" is not a requirement. Write one such as "requests>=2.31".`);
}

export function gitUrl(repository: string, revision?: string, subdirectory?: string): string {
  const url = repository.replace(/^git\+/, "").replace(/^([\w.-]+@[\w.-]+):\/?/, "ssh://$1/");
  return inSubdirectory(`git+${url}${revision ? `@${revision}` : ""}`, subdirectory);
}

export function inSubdirectory(url: string, subdirectory?: string): string {
  return subdirectory ? `${url}${url.includes("#") ? "&" : "#"}subdirectory=${subdirectory}` : url;
}
