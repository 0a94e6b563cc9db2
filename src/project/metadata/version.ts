// Versions that the packaging files do not state themselves.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { clean } from "@renovatebot/pep440";
import { findProgram } from "../programs";
import { at, type Documents, listOf, readText, textAt } from "./documents";

/** Any other spelling is left to the backend, which may normalize it. */
const canonical = /^\d+(\.\d+)*((a|b|rc)\d+)?(\.post\d+)?(\.dev\d+)?$/;

function assignedOnce(source: string | undefined, variable: string): string | undefined {
  if (!/^\w+$/.test(variable)) return undefined;
  const found = [...(source ?? "").matchAll(new RegExp(`^([ \\t]*)${variable}\\s*(?::[^=\\n]*)?\\+?=(.*)`, "gm"))];
  if (found.length !== 1 || found[0]?.[1]) return undefined;
  return /^\s*["']([^"']+)["']\s*(#.*)?$/.exec(found[0]?.[2] ?? "")?.[1];
}

/** The version, where it is a plain literal in the file that the packaging files point to. */
export function literalVersion({ folder, pyproject, setupCfg }: Documents, roots: string[]): string | undefined {
  const stated = textAt(setupCfg, "metadata", "version") ?? "";
  const directive = at(pyproject, "tool", "setuptools", "dynamic", "version");
  const attr = textAt(directive, "attr") ?? /^attr:\s*(\S+)$/.exec(stated)?.[1];
  const file = listOf(at(directive, "file"))[0] ?? /^file:\s*(\S+)$/.exec(stated)?.[1];
  const hatch = at(pyproject, "tool", "hatch", "version");
  const hatchFile = at(hatch, "pattern") === undefined ? textAt(hatch, "path") : undefined;
  let version: string | undefined = stated;
  if (file) version = readText(folder, file)?.trim();
  else if (hatchFile) version = assignedOnce(readText(folder, hatchFile), "__version__");
  else if (attr) {
    const module = attr.split(".").slice(0, -1).join("/");
    const files = roots.flatMap((root) => [`${root}/${module}/__init__.py`, `${root}/${module}.py`]);
    const source = files.map((name) => readText(folder, name)).find((text) => text !== undefined);
    version = assignedOnce(source, attr.slice(attr.lastIndexOf(".") + 1));
  }
  return version !== undefined && canonical.test(version) ? version : undefined;
}

export function asksGit({ pyproject, setupPy = "" }: Documents): boolean {
  const requires = listOf(at(pyproject, "build-system", "requires")).join(" ");
  return (
    /setuptools[-_]scm|hatch[-_]vcs|flit[-_]scm|dynamic[-_]versioning/i.test(requires) ||
    setupPy.includes("use_scm_version") ||
    textAt(pyproject, "tool", "pdm", "version", "source") === "scm"
  );
}

export function versionFile({ folder, setupPy = "" }: Documents): string | undefined {
  const text = `${readText(folder, "pyproject.toml") ?? ""}\n${setupPy}`;
  return /^[^#\n]*(?:version[-_]file|write_to)["']?\s*[=:]\s*["']([^"']+\.py)["']/m.exec(text)?.[1];
}

async function describeCommit(folder: string): Promise<string> {
  const git = await findProgram("git");
  if (git === undefined) return "";
  const args = ["describe", "--tags", "--long", "--match", "*[0-9]*"];
  const described = await promisify(execFile)(git, args, { cwd: folder, windowsHide: true }).catch(() => undefined);
  return described?.stdout.trim() ?? "";
}

/** A tag may start with a name, as `s3-tools-v1.2` does, and spell its version in any way that PEP 440 allows. */
function versionIn(tag: string): string | undefined {
  const plain = tag.replace(/\+.*/, "");
  const ends = [...plain.matchAll(/(?<![\d.])\d/g)].map(({ index }) => plain.slice(index));
  const whole = ends.filter((end) => /^\d+\./.test(end));
  return [...whole, ...ends].map((end) => clean(end) ?? undefined).find(Boolean);
}

/** The last commit's version under setuptools-scm's default scheme. */
export async function gitVersion({ folder, pyproject }: Documents): Promise<string> {
  const [, name = "", distance, commit] = /^(.+)-(\d+)-(g\w+)$/.exec(await describeCommit(folder)) ?? [];
  const tag = versionIn(name);
  if (!tag || !distance || !commit) {
    return (
      textAt(pyproject, "tool", "setuptools_scm", "fallback_version") ??
      textAt(pyproject, "tool", "hatch", "version", "fallback-version") ??
      "0.1.dev0"
    );
  }
  if (distance === "0") return tag;
  const next = tag.includes(".dev")
    ? tag.replace(/\.dev\d+/, "")
    : tag.replace(/\d+$/, (last) => `${Number(last) + 1}`);
  return `${next}.dev${distance}+${commit}`;
}
