// What a change on disk means for collection. It imports nothing of the editor.
import path from "node:path";
import { isCodeFile } from "../../project/notebook";
import { folderOf } from "../../project/paths";
import { reachOf } from "../../run/reach";
import type { Suite } from "../tree/suite";

export const pytestConfigs = [
  "pytest.ini",
  ".pytest.ini",
  "pytest.toml",
  ".pytest.toml",
  "pyproject.toml",
  "tox.ini",
  "setup.cfg",
];
const foreign = /(^|\/)(\.[^/]+|__pycache__|node_modules|site-packages|dist-packages)\//;

/** `setup` decides how pytest starts; `code` is the project's Python; `other` is the rest, tools' folders too. */
export function kindOf(file: string): "setup" | "code" | "other" {
  const name = path.posix.basename(file);
  if (name === "pyvenv.cfg") return foreign.test(`${folderOf(folderOf(file))}/`) ? "other" : "setup";
  if (foreign.test(file)) return "other";
  if (file === "ferry.yaml" || pytestConfigs.includes(name)) return "setup";
  return isCodeFile(name) ? "code" : "other";
}

/** The files and folders to collect again; "" is everything. */
export function placesToCollect(file: string, suite: Suite, deleted: boolean): string[] {
  const kind = kindOf(file);
  if (kind === "setup") return [""];
  if (suite.holdsTests(file)) return deleted ? suite.heirsOf(file) : [file, ...suite.heirsOf(file)];
  if (kind === "other") return [];
  if (path.posix.basename(file) === "conftest.py") return [folderOf(file)];
  if (suite.parsed(file)) return [""];
  // Any module may be the cause of an import error.
  const broken = suite.errors().filter(({ missingModule }) => !missingModule || mayProvide(file, missingModule));
  return [...suite.heirsOf(file), ...broken.map(reachOf)];
}

function mayProvide(file: string, module: string): boolean {
  return file
    .replace(/\.py$/, "")
    .split("/")
    .some((part) => module.split(".").includes(part));
}
