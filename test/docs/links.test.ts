import { existsSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { filesIn, matches, pages, prose, read, root, sections } from "./pages";

/** Relative links, as paths from the project's root with their anchors. */
function linksOf(page: string): string[] {
  return matches(prose(page).replace(/`[^`\n]*`/g, "code"), /\]\(([^)\s]+)/g)
    .filter((link) => !/^[a-z]+:/.test(link))
    .map((link) => (link.startsWith("#") ? page + link : path.posix.join(path.posix.dirname(page), decodeURI(link))));
}

function isBroken(link: string): boolean {
  const [file = "", anchor] = link.split("#");
  return !existsSync(path.join(root, file)) || (anchor !== undefined && !sections(file).has(anchor));
}

test("every relative link leads to a file, and to a heading in it", () => {
  const links = pages.flatMap((page) => linksOf(page).map((link) => ({ page, link })));
  expect(links.filter(({ link }) => link.includes("#"))).not.toEqual([]);
  expect(links.filter(({ link }) => isBroken(link))).toEqual([]);
});

test("the README links every page", () => {
  const linked = new Set(linksOf("README.md"));
  expect(filesIn("docs", /\.md$/).filter((page) => !linked.has(page))).toEqual([]);
});

test("every page that the code names exists", () => {
  const files = ["src", "scripts"].flatMap((folder) => filesIn(folder, /\.(ts|mjs|py)$/));
  const named = files.flatMap((file) => matches(read(file), /\bdocs\/[\w-]+\.md(?:#[\w-]+)?/g));
  expect(named).not.toEqual([]);
  expect(named.filter(isBroken)).toEqual([]);
});
