// npm run test:desktop: the in-editor suite in desktop VS Code, which it downloads.
import { mkdtempSync, rmSync } from "node:fs";
import os from "node:os";
import path from "node:path";
import { cacheRoot } from "./setup/cache.mjs";
import { installPackages } from "./setup/packages.mjs";
import { root, show } from "./setup/process.mjs";

installPackages();
show([process.execPath, "scripts/build.mjs"]);
// These load packages, which a fresh clone has only now.
const { runTests } = await import("@vscode/test-electron");
const { prepareSuite } = await import("../test/desktop/prepare.mjs");

const folder = mkdtempSync(path.join(os.tmpdir(), "ferry-"));
try {
  const { suite, workspace } = prepareSuite(folder);
  await runTests({
    version: process.env.FERRY_VSCODE || "stable",
    cachePath: path.join(cacheRoot, "desktop"),
    extensionDevelopmentPath: root,
    extensionTestsPath: suite,
    extensionTestsEnv: { FERRY_CACHE_DIR: path.join(folder, "cache") },
    launchArgs: [workspace, "--disable-extensions", `--user-data-dir=${path.join(folder, "data")}`],
  });
} finally {
  rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
}
