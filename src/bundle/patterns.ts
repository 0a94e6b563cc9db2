// bundle.include and bundle.exclude.
import path from "node:path";
import picomatch from "picomatch";
import { isWithin } from "../project/paths";

interface Pattern {
  /** The leading folders that hold no wildcard, or all of it when it has none. */
  base: string;
  /** Matches the path or a folder above it. */
  covers: (file: string) => boolean;
  /** Picks this very path, and not by a catch-all. */
  names: (file: string) => boolean;
  reachesBelow: (folder: string) => boolean;
}

export interface PatternLists {
  include?: string[] | undefined;
  exclude?: string[] | undefined;
}

function matcher(glob: string): (file: string) => boolean {
  const regex = picomatch.makeRe(glob.replace(/[()|+]/g, "\\$&"), { dot: true, nonegate: true, windows: false });
  return (file) => regex.test(file);
}

function compile(typed: string): Pattern {
  const slashed = typed.trim().normalize().replaceAll("\\", "/").replace(/\/+$/, "");
  const bare = slashed.replace(/^(\.?\/)+/, "").replace(/^\.?$/, "**");
  const glob = (slashed.includes("/") || bare === "**" ? bare : `**/${bare}`).replace(/(\/\*\*)+$/, "");
  const parts = glob.split("/");
  const firstWild = parts.findIndex((part) => /[*?[{]/.test(part));
  const base =
    glob === `**/${bare}` && !/[*?[{]/.test(bare)
      ? bare
      : parts.slice(0, firstWild < 0 ? undefined : firstWild).join("/");
  const itself = matcher(glob);
  const below = matcher(`${glob}/**/*`);
  const steps = parts.map((part) => (part.includes("**") || /\{[^}]*$/.test(part) ? undefined : matcher(part || "*")));
  const catchAll = /^([*?.]+|\*\.json)$/.test(parts.at(-1) ?? "");
  return {
    base,
    covers: (file) => itself(file) || below(file),
    names: (file) => !catchAll && itself(file),
    reachesBelow(folder) {
      for (const [index, name] of folder.split("/").entries()) {
        const step = steps[index];
        if (!step) return true;
        if (!step(name)) return false;
      }
      return true;
    },
  };
}

/** An exclude beats an include, unless the include names the very file or a place inside the excluded folder. */
function beats(include: Pattern, exclude: Pattern, file: string): boolean {
  if (include.base === file) return exclude.base !== file;
  return include.base.includes("/") && exclude.covers(path.posix.dirname(include.base));
}

export class BundlePatterns {
  private readonly layers: { include: Pattern[]; exclude: Pattern[] }[];
  private readonly includes: Pattern[];

  /** A later list, such as a profile's, overrides an earlier one. */
  constructor(lists: PatternLists[]) {
    const all = (typed: string[] = []): Pattern[] => typed.filter((one) => one.trim()).map(compile);
    this.layers = lists.map((list) => ({ include: all(list.include), exclude: all(list.exclude) })).reverse();
    this.includes = this.layers.flatMap((layer) => layer.include);
  }

  verdict(onDisk: string): "include" | "exclude" | undefined {
    if (this.layers.length === 0) return undefined;
    // macOS may store an accent apart from its letter, which no keyboard does.
    const file = onDisk.normalize();
    for (const layer of this.layers) {
      const includes = layer.include.filter((pattern) => pattern.covers(file));
      if (layer.exclude.some((exclude) => exclude.covers(file) && !includes.some((one) => beats(one, exclude, file)))) {
        return "exclude";
      }
      if (includes.length > 0) return "include";
    }
    return undefined;
  }

  /** Whether an include picks this path by name, or spells out a path through it. */
  names(onDisk: string): boolean {
    const file = onDisk.normalize();
    return this.includes.some((pattern) => pattern.names(file) || isWithin(pattern.base, file));
  }

  reachesBelow(folder: string): boolean {
    return this.includes.some((pattern) => pattern.reachesBelow(folder.normalize()));
  }
}
