// Which extras and groups are installed.
import { FerryError } from "../../protocol/error";
import { nearest } from "../nearest";
import type { Manifest } from "./manifest";
import type { Need, Reading } from "./need";
import { normalName } from "./requirement";

const usualNames = ["test", "tests", "testing", "dev", "develop", "development"];
const notForTests =
  /^(docs?|documentation|lint|linting|format|style|typing|types|typecheck(ing)?|mypy|pre-commit|release)(-|$)/;

const tools =
  /^(tox(-.+)?|nox|uv|pre-commit(-uv)?|ruff|black|isort|flake8(-.+)?|pylint|mypy|pyright|twine|sphinx.*|mkdocs.*)$/;

export const isTool = ({ name }: Need): boolean => tools.test(name);

/** Beside a list for tests, a development list's linters and task runners would only slow the first run. */
export function withoutTools({ extras, groups }: Manifest, list: string, needs: Need[]): Need[] {
  const hasTestList = usualNames.some((name) => name.startsWith("test") && (extras.has(name) || groups.has(name)));
  return hasTestList && list.startsWith("dev") ? needs.filter((need) => !isTool(need)) : needs;
}

export function usualExtras({ extras, needsBuild }: Manifest): string[] {
  return usualNames.filter((name) => needsBuild || extras.has(name));
}

export function usualGroups({ groups, pyproject, fallbackGroups }: Manifest): string[] {
  const usual = usualNames.filter((name) => groups.has(name));
  const defaults = pyproject.tool?.uv?.["default-groups"] ?? (usual.length > 0 ? [] : fallbackGroups);
  const others = defaults === "all" ? [...groups.keys()] : defaults.map(normalName);
  return [...new Set([...usual, ...others.filter((name) => groups.has(name) && !notForTests.test(name))])];
}

function suggestion(name: string, known: string[]): string {
  const near = nearest(name, known);
  if (near) return `Did you mean "${near}"?`;
  return known.length > 0 ? `Use one of: ${known.join(", ")}.` : "It has none.";
}

/** One ferry.yaml serves every package of a monorepo, so a name that a `nested` one lacks is no mistake. */
export function checkChosen(
  reading: Reading,
  kind: "extra" | "group",
  chosen: string[],
  known: string[],
  nested: boolean,
): string[] {
  for (const name of chosen.filter((one) => !known.includes(normalName(one)))) {
    const message = `ferry.yaml: dependencies.${kind}s names "${name}", but the ${nested ? "package" : "project"} has no such ${kind}. ${suggestion(name, known)}`;
    if (!nested) throw new FerryError("usage", message, { config: `dependencies.${kind}s` });
    reading.notes.add(message);
  }
  return chosen.map(normalName).filter((name) => known.includes(name));
}

export function groupNeeds({ files }: Reading, manifest: Manifest, group: string): Need[] {
  const { file, groups } = manifest;
  const open = new Set([group]);
  const needs: Need[] = [];
  for (const name of open) {
    for (const item of groups.get(name) ?? []) {
      if (typeof item !== "string") needs.push(item);
      else if (groups.has(item)) open.add(item);
      else {
        const message = `the group "${name}" includes "${item}", which is no group. ${suggestion(item, [...groups.keys()])}`;
        files.refuse(file, files.lineOf(file, "include-group", item), message);
      }
    }
  }
  return needs;
}
