// pytest's patterns are Python's fnmatch, in which `*` crosses folders and braces are plain text.
import path from "node:path";

const windows = process.platform === "win32";
const compiled = new Map<string, RegExp>();

function translate(pattern: string): RegExp {
  const source = pattern.replace(/\*+|\[(!?)(\]?[^\]]*)\]|[^\w]/g, (token, negated?: string, set?: string) => {
    if (set) return `[${negated ? "^" : ""}${set.replace(/[\\\]^]/g, "\\$&")}]`;
    if (token.startsWith("*")) return ".*";
    return token === "?" ? "." : token.replace(/[.+^${}()|[\]\\]/g, "\\$&");
  });
  try {
    return new RegExp(`^${source}$`, windows ? "si" : "s");
  } catch {
    // A backwards range, which matches nothing in Python either.
    return /(?!)/;
  }
}

export function fnmatch(text: string, pattern: string): boolean {
  const slashed = (value: string): string => (windows ? value.replaceAll("\\", "/") : value);
  let regex = compiled.get(pattern);
  if (!regex) compiled.set(pattern, (regex = translate(slashed(pattern))));
  return regex.test(slashed(text));
}

/** For `python_files` and `norecursedirs`: a pattern with no separator is tried on the last name alone. */
export function matchesPath(file: string, patterns: readonly string[]): boolean {
  return patterns.some((pattern) =>
    pattern.includes("/") || pattern.includes(path.sep)
      ? fnmatch(file, path.isAbsolute(pattern) ? pattern : `*/${pattern}`)
      : fnmatch(path.basename(file), pattern),
  );
}

/** For `python_classes` and `python_functions`: a prefix or a pattern. */
export function matchesName(name: string, patterns: readonly string[]): boolean {
  return patterns.some((pattern) => name.startsWith(pattern) || (/[*?[]/.test(pattern) && fnmatch(name, pattern)));
}
