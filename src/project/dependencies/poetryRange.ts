// Poetry's version ranges, as PEP 440 specifiers and PEP 508 markers.
import { compare, valid } from "@renovatebot/pep440";
import { allOf, anyOf } from "./requirement";

const releaseOf = (version: string): number[] =>
  (/^(?:\d+!)?([\d.]*\d)/.exec(version)?.[1] ?? "").split(".").map(Number);

function bumped(version: string, place: number): string {
  const parts = releaseOf(version).map((part, index) => (index < place ? part : index === place ? part + 1 : 0));
  return (/^\d+!/.exec(version)?.[0] ?? "") + parts.join(".");
}

function clausesOf(text: string): string[] | undefined {
  if (/^v?[x*](\.[x*])*$/i.test(text)) return [];
  const [, operator = "", typed = ""] = /^(\^|~=?|===?|=|!=|<>|[<>]=?)?v?(.*)$/.exec(text) ?? [];
  const version = typed.replace(/(\.[x*])+$/i, "");
  if (!valid(version)) return undefined;
  const release = releaseOf(version);
  const last = release.length - 1;
  if (operator === "^") {
    const leading = release.slice(0, 3).findIndex((part) => part > 0);
    return [`>=${version}`, `<${bumped(version, leading < 0 ? Math.min(last, 2) : leading)}`];
  }
  if (operator === "~") return [`>=${version}`, `<${bumped(version, Math.min(last, 1))}`];
  if (operator === "~=") return [`>=${version}`, `<${bumped(version, Math.max(last - 1, 0))}`];
  if (operator === "!=" || operator === "<>") return [`!=${version}${version === typed ? "" : ".*"}`];
  if (/^[<>]|===/.test(operator)) return [operator + version];
  return version === typed ? [`==${version}`] : [`>=${version}`, `<${bumped(version, last)}`];
}

const bound = (clauses: string[], operator: RegExp): string | undefined =>
  clauses.find((clause) => operator.test(clause))?.replace(/^\D+/, "");

/** The clauses of each side of `||`, oldest first. Undefined when the text is no range. */
export function parseRange(range: string): string[][] | undefined {
  const sides: string[][] = [];
  for (const side of range.split(/\|\|?/)) {
    const parts = side
      .replace(/([=<>~^])\s+/g, "$1")
      .split(/[\s,]+/)
      .filter(Boolean)
      .map(clausesOf);
    if (!parts.every((part) => part !== undefined)) return undefined;
    sides.push(parts.flat());
  }
  const start = (side: string[]): string => bound(side, /^(>|==)/) ?? "0";
  return sides.sort((a, b) => compare(start(a), start(b)));
}

/** The `!=` clauses that cover from one version up to another, if a few do. */
function gap(from: string, to: string): string[] | undefined {
  if (compare(from, to) === 0) return [];
  if (compare(from, to) > 0 || !/^[\d.]+$/.test(from + to)) return undefined;
  const [low, high] = [releaseOf(from), releaseOf(to)];
  const split = high.findIndex((part, index) => part !== (low[index] ?? 0));
  if (low.slice(split + 1).some(Boolean)) return undefined;
  const clauses: string[] = [];
  for (const [place, end] of [...high.entries()].slice(split)) {
    for (let part = low[place] ?? 0; part < end; part++) {
      if (clauses.push(`!=${[...high.slice(0, place), part].join(".")}.*`) > 20) return undefined;
    }
  }
  return clauses;
}

/** PEP 440 has no "or", so this is undefined unless the gaps between the sides can be spelled out. */
export function oneSpecifier(sides: string[][]): string | undefined {
  if (sides.some((side) => side.length === 0)) return "";
  if (sides.length === 1) return sides.flat().join(",");
  const isInterval = (side: string[]): boolean => /^(>=[^,]+|<[^=,][^,]*|>=[^,]+,<[^=,][^,]*)$/.test(side.join(","));
  if (!sides.every(isInterval)) return undefined;
  const gaps = sides.slice(1).map((side, index) => {
    const [from, to] = [bound(sides[index] ?? [], /^</), bound(side, /^>/)];
    return from && to ? gap(from, to) : undefined;
  });
  if (!gaps.every((one) => one !== undefined)) return undefined;
  const ends = [sides[0]?.find((one) => one.startsWith(">")), sides.at(-1)?.find((one) => one.startsWith("<"))];
  return [...ends.filter(Boolean), ...gaps.flat()].join(",");
}

export function pythonMarker(sides: string[][]): string | undefined {
  const marker = (clause: string): string => {
    const version = clause.replace(/^\D+/, "");
    const operator = clause.slice(0, -version.length);
    const name = releaseOf(version).length > 2 ? "python_full_version" : "python_version";
    return `${name} ${operator} "${version}"`;
  };
  return anyOf(sides.map((side) => allOf(...side.map(marker))));
}
