import { readFileSync, rmSync, statSync } from "node:fs";
import path from "node:path";
import { capture, nodeTool, root } from "./process.mjs";

const limit = 3_000_000;

/** Packs dist/, as it stands, into a VSIX in that folder, and gives its path. */
export function packVsix(folder) {
  const { name, version, repository } = JSON.parse(readFileSync(path.join(root, "package.json"), "utf8"));
  const file = path.join(folder, `${name}-${version}.vsix`);
  // vsce points the README's relative links at the repository, and refuses them if there is none.
  const links = repository ? [] : ["--allow-missing-repository", "--no-rewrite-relative-links"];
  capture(
    nodeTool(
      "@vscode/vsce/vsce",
      "package",
      "--no-dependencies",
      "--allow-unused-files-pattern",
      ...links,
      "--out",
      file,
    ),
    { cwd: root },
  );
  const { size } = statSync(file);
  if (size > limit) {
    rmSync(file);
    throw new Error(`The VSIX has ${size} bytes; the limit is ${limit}. \`npx vsce ls --no-dependencies\` lists it.`);
  }
  return file;
}
