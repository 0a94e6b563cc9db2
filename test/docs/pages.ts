// Reads as much of the project's Markdown as its checks need.
import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("../..", import.meta.url));

export const read = (file: string): string => readFileSync(path.join(root, file), "utf8").replaceAll("\r\n", "\n");

export function filesIn(folder: string, name: RegExp): string[] {
  return readdirSync(path.join(root, folder), { withFileTypes: true }).flatMap((entry) => {
    const file = `${folder}/${entry.name}`;
    if (entry.name.startsWith(".")) return [];
    return entry.isDirectory() ? filesIn(file, name) : name.test(entry.name) ? [file] : [];
  });
}

export const pages = [
  "README.md",
  "CHANGELOG.md",
  ...["docs", "examples", "media"].flatMap((one) => filesIn(one, /\.md$/)),
];

export const matches = (text: string, pattern: RegExp): string[] =>
  [...text.matchAll(pattern)].map((match) => match[1] ?? match[0]);

export const codeIn = (text: string): string[] => matches(text, /`([^`]+)`/g);

export const prose = (page: string): string => read(page).replace(/^ *```[^]*?^ *```$/gm, "");

/** As GitHub makes it. */
const anchorOf = (heading: string): string =>
  heading
    .toLowerCase()
    .replace(/[^\p{L}\p{N} _-]/gu, "")
    .replaceAll(" ", "-");

/** The text below each heading, by anchor. */
export function sections(page: string): Map<string, string> {
  const found = new Map<string, string>();
  for (const part of prose(page).split(/^#+ /m).slice(1)) {
    const [heading = "", ...lines] = part.split("\n");
    let anchor = anchorOf(heading);
    for (let repeat = 1; found.has(anchor); repeat++) anchor = `${anchorOf(heading)}-${repeat}`;
    found.set(anchor, lines.join("\n"));
  }
  return found;
}

/** The cells of the first table at a place such as `docs/cli.md#run`, without its head. */
export function table(place: string): [string, ...string[]][] {
  const [page = "", anchor = ""] = place.split("#");
  const [text] = matches(`${sections(page).get(anchor) ?? ""}\n`, /(?:^\|.*\n)+/gm);
  if (!text) throw new Error(`There is no table at ${place}.`);
  return text
    .trim()
    .split("\n")
    .slice(2)
    .map((row) => {
      const [, first = "", ...rest] = row.split(/\s*(?<!\\)\|\s*/);
      return [first, ...rest];
    });
}

/** What the first column of that table has in code marks. */
export const namesAt = (place: string): string[] => table(place).flatMap(([first]) => codeIn(first));
