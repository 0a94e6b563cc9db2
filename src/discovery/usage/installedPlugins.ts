// Which fixtures installed plugins may provide, told from their files without running anything.
import { readdirSync } from "node:fs";
import path from "node:path";
import { inFolder, readText } from "../../project/environments";
import { isFile } from "../../project/files";
import { findProgramSync } from "../../project/programs";

const maxFiles = 300;
const withoutFixtures = /^pytest-(cov|xdist|timeout|randomly|rerunfailures|sugar|html|runner|ferry|mock)$/;

function list(folder: string, recursive = false): string[] {
  try {
    return readdirSync(folder, { recursive, encoding: "utf8" }).map((name) => path.join(folder, name));
  } catch {
    return [];
  }
}

/** The folders that may be the prefix of the project's Python. */
function prefixesOf(folder: string): string[] {
  const own = inFolder(folder)?.path;
  const activated = process.env.VIRTUAL_ENV ?? process.env.CONDA_PREFIX;
  if (!own && activated) return [activated];
  const python = own ?? findProgramSync("python3") ?? findProgramSync("python");
  return python ? [path.dirname(python), path.join(python, "..", "..")] : [];
}

function sitePackages(folder: string): string[] {
  return prefixesOf(folder)
    .flatMap((prefix) => [
      path.join(prefix, "Lib"),
      ...list(path.join(prefix, "lib")).filter((entry) => path.basename(entry).startsWith("python")),
    ])
    .flatMap((lib) => [path.join(lib, "site-packages"), path.join(lib, "dist-packages")]);
}

function sourcesOf(site: string, module: string): string[] {
  const base = path.join(site, ...module.split("."));
  if (isFile(`${base}.py`) && !module.includes(".")) return [`${base}.py`];
  const files = list(isFile(`${base}.py`) ? path.dirname(base) : base, true);
  return files.filter((file) => file.endsWith(".py"));
}

function declaredPlugins(folder: string): string[] {
  const files = [...list(folder), ...list(path.join(folder, "requirements"))].filter((file) =>
    /requirements.*\.(txt|in)$|^(pyproject\.toml|setup\.(py|cfg)|tox\.ini|Pipfile|environment\.ya?ml|ferry\.yaml)$/.test(
      path.relative(folder, file),
    ),
  );
  const text = files.map((file) => readText(file).replace(/^\s*(#|name\s*=).*/gm, "")).join("\n");
  return [...text.matchAll(/(?<![\w./-])pytest-[a-z][\w-]*/gi)].map(([name]) => name.toLowerCase());
}

/**
 * Every name that a plugin's source could make a fixture of, which is more than it does. Undefined when a plugin cannot
 * be read, or when the project asks for one that is not installed here.
 */
export function namesInPlugins(folder: string, isOwn: (module: string) => boolean): Set<string> | undefined {
  const names = new Set<string>();
  const installed = new Set<string>();
  for (const site of sitePackages(folder)) {
    for (const record of list(site).filter((entry) => /\.(dist|egg)-info$/.test(entry))) {
      installed.add(path.basename(record).replace(/-.*/, "").replaceAll("_", "-").toLowerCase());
      const section = /^\[pytest11\]([^[]*)/m.exec(readText(path.join(record, "entry_points.txt")))?.[1] ?? "";
      for (const [, module = ""] of section.matchAll(/=\s*([\w.]+)/g)) {
        if (isOwn(module)) continue;
        const files = sourcesOf(site, module);
        if (files.length === 0 || files.length > maxFiles) return undefined;
        for (const text of files.map(readText).filter((source) => source.includes("fixture"))) {
          const words = text.matchAll(/fixture\b[^]{0,400}?\bdef (\w+)|^(\w+) = .*fixture/gm);
          for (const [, defined, assigned] of words) names.add(defined ?? assigned ?? "");
          for (const [, quoted = ""] of text.matchAll(/(?:name=|parametrize\(\s*)["'](\w+)/g)) names.add(quoted);
        }
      }
    }
  }
  return declaredPlugins(folder).every((name) => installed.has(name) || withoutFixtures.test(name)) ? names : undefined;
}
