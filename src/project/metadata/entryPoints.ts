// The entry points that a folder's packaging files state.
import type { Distribution } from "../../protocol/layout";
import { at, type Documents, entriesOf, pairsOf, readDocuments } from "./documents";

export function entryPointsOf({ pyproject, setupCfg }: Documents): Distribution["entryPoints"] {
  const poetry = at(pyproject, "tool", "poetry");
  const groups: [string, unknown][] = [
    ...entriesOf(at(setupCfg, "options.entry_points")),
    ...entriesOf(at(poetry, "plugins")),
    ["console_scripts", at(poetry, "scripts")],
    ...entriesOf(at(pyproject, "project", "entry-points")),
    ["console_scripts", at(pyproject, "project", "scripts")],
    ["gui_scripts", at(pyproject, "project", "gui-scripts")],
  ];
  const filled = groups.filter(([, points]) => pairsOf(points).length > 0);
  return Object.fromEntries(filled.map(([group, points]) => [group, Object.fromEntries(pairsOf(points))]));
}

/** The modules that the project in this folder registers as `pytest11` entry points. */
export function entryPointPlugins(folder: string): string[] {
  const documents = readDocuments(folder);
  const listed = /pytest11["']?\s*[:=]\s*[[(]([^\])]*)/.exec(documents.setupPy ?? "")?.[1] ?? "";
  const targets = [
    ...Object.values(entryPointsOf(documents).pytest11 ?? {}),
    ...[...listed.matchAll(/=\s*([\w.]+)/g)].map(([, module = ""]) => module),
  ];
  return targets.map((target) => target.replace(/[:\s[].*/, ""));
}
