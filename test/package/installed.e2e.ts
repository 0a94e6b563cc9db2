import { cpSync, readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { npm, root } from "../../scripts/setup/process.mjs";
import { packVsix } from "../../scripts/setup/vsix.mjs";
import { tempFolder } from "../support/cleanup";
import { extended } from "../support/extended";
import { writeFiles } from "../support/project";
import { pythons } from "../support/python";
import { checkMainJob, commandIn, execute } from "./mainJob";

const manifest = JSON.parse(readFileSync(path.join(root, "package.json"), "utf8")) as { files: string[] };

function filesIn(folder: string): string[] {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => path.relative(folder, path.join(entry.parentPath, entry.name)).replaceAll(path.sep, "/"));
}

test("the VSIX holds what its manifest names and no sources, and its CLI runs the main job", async () => {
  const folder = tempFolder();
  await execute([pythons.newest, "-m", "zipfile", "--extract", packVsix(folder), "."], folder);
  const extension = path.join(folder, "extension");
  const files = filesIn(extension);

  const named = [...JSON.stringify(manifest).matchAll(/"(?:\.\/)?((?:dist|media|syntaxes)\/[\w./-]+)"/g)];
  expect(files).toEqual(expect.arrayContaining(["dist/server.js", ...named.map(([, file]) => file)]));
  const expected = /^(dist|media|syntaxes)\/|^(package\.json|license\.txt|readme\.md|changelog\.md)$/i;
  expect(files.filter((file) => !expected.test(file) || /\.(ts|map|pyc)$/.test(file))).toEqual([]);
  await checkMainJob([process.execPath, path.join(extension, "dist", "cli.js")]);
});

test("installed from npm's tarball, ferry runs the main job", extended, async () => {
  const [copy, prefix] = [tempFolder(), tempFolder()];
  // Packing the checkout would rebuild dist/ under the other tests: some npm releases prepare despite --ignore-scripts.
  for (const name of readdirSync(root).filter((one) => manifest.files.includes(one) || one.endsWith(".md"))) {
    cpSync(path.join(root, name), path.join(copy, name), { recursive: true });
  }
  writeFiles(copy, { "package.json": JSON.stringify({ ...manifest, scripts: {} }) });
  const quiet = ["--offline", "--no-audit", "--no-fund", "--cache", tempFolder()];
  const tarball = path.join(copy, (await execute(npm("pack", "--silent", ...quiet), copy)).trim());
  await execute(npm("install", "--global", "--prefix", prefix, ...quiet, tarball), prefix);
  await checkMainJob(commandIn(prefix));
});
