// Where each build backend looks for a project's packages.
import path from "node:path";
import { isFile, statOf } from "../files";
import { at, type Documents, entriesOf, listOf, pairsOf, textAt } from "./documents";

/** Relative to the documents' folder. */
export interface Packages {
  roots: string[];
  named: [name: string, folder: string][];
}

function setuptoolsDirs({ pyproject, setupCfg, setupPy = "" }: Documents): [string, string][] {
  const literal = /package_dir\s*=\s*\{([^}]*)\}/.exec(setupPy)?.[1] ?? "";
  const written = [...literal.matchAll(/["']([\w.]*)["']\s*:\s*["']([^"']*)["']/g)];
  return [
    ...pairsOf(at(pyproject, "tool", "setuptools", "package-dir")),
    ...pairsOf(at(setupCfg, "options", "package_dir")),
    ...written.map(([, name = "", folder = ""]): [string, string] => [name, folder]),
  ];
}

function hatchRoots(pyproject: unknown): string[] {
  const build = at(pyproject, "tool", "hatch", "build");
  return [at(build, "targets", "wheel"), build].flatMap((table) => {
    const sources = at(table, "sources");
    return [
      ...listOf(at(table, "packages")).map((folder) => path.posix.dirname(folder.replace(/^\//, ""))),
      ...(Array.isArray(sources) ? listOf(sources) : pairsOf(sources).flatMap(([from, to]) => (to ? [] : [from]))),
    ];
  });
}

export function findPackages(documents: Documents, name: string | undefined): Packages {
  const { folder, pyproject, setupCfg } = documents;
  const tool = at(pyproject, "tool");
  const dirs = setuptoolsDirs(documents);
  const roots = [
    ...dirs.flatMap(([key, dir]) => (key === "" ? [dir] : [])),
    ...listOf(at(tool, "setuptools", "packages", "find", "where")),
    ...listOf(at(setupCfg, "options.packages.find", "where")),
    ...entriesOf(at(tool, "poetry", "packages")).map(([, entry]) => textAt(entry, "from") ?? "."),
    ...hatchRoots(pyproject),
    ...[
      textAt(tool, "pdm", "build", "package-dir"),
      textAt(tool, "uv", "build-backend", "module-root"),
      textAt(tool, "maturin", "python-source"),
    ].flatMap((dir) => dir ?? []),
  ];
  const named = dirs.filter(([key]) => key !== "");
  if (roots.length > 0) return { roots, named };
  const hasSrc = statOf(path.join(folder, "src"))?.isDirectory() === true && !named.some(([, dir]) => dir === "src");
  const isFlat = name !== undefined && isFile(folder, name.toLowerCase().replace(/[-.]/g, "_"), "__init__.py");
  // A stray __init__.py does not make src/ a package when the project's own package is inside it.
  const holdsProject =
    name !== undefined && isFile(folder, "src", name.toLowerCase().replace(/[-.]/g, "_"), "__init__.py");
  return {
    roots: hasSrc && !isFlat && (holdsProject || !isFile(folder, "src", "__init__.py")) ? ["src"] : ["."],
    named,
  };
}
