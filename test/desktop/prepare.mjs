import { mkdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { buildSync } from "esbuild";
import { root } from "../../scripts/setup/process.mjs";
import { pythons } from "../../scripts/setup/python.mjs";

/** Writes the in-editor suite, as one file that an extension host can load, and the workspace that it expects. */
export function prepareSuite(folder) {
  const suite = path.join(folder, "suite.cjs");
  const entryPoints = [path.join(root, "test", "desktop", "suite.ts")];
  buildSync({ entryPoints, outfile: suite, bundle: true, platform: "node", external: ["vscode"] });

  const workspace = path.join(folder, "project");
  mkdirSync(path.join(workspace, ".vscode"), { recursive: true });
  writeFileSync(path.join(workspace, ".vscode", "settings.json"), JSON.stringify({ "ferry.python": pythons.newest }));
  writeFileSync(path.join(workspace, "ferry.yaml"), "targets:\n  box: { type: sandbox }\n");
  // The extension API cannot read results, so the test itself reports where it ran.
  const source = [
    "from pathlib import Path",
    "",
    "def test_where():",
    `    Path(${JSON.stringify(path.join(folder, "ran-in.txt"))}).write_text(__file__, encoding="utf-8")`,
  ];
  writeFileSync(path.join(workspace, "test_where.py"), `${source.join("\n")}\n`);
  return { suite, workspace };
}
