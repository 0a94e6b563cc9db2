// node scripts/setup/part.mjs NAME: one part of the tests' set-up. Each mostly waits for downloads, so they run side by side.
import { codeServer } from "./codeServer.mjs";
import { runtimePython, sdkPython, toolsPython } from "./databricks.mjs";
import { allIsRequired, installPackages, installSystemPackages } from "./packages.mjs";
import { pythons, tool } from "./python.mjs";

const parts = {
  npm: installPackages,
  linters: () => tool("ruff"),
  system() {
    const missing = installSystemPackages();
    if (missing.length > 0 && allIsRequired) throw new Error(`CI needs ${missing.join(", ")}.`);
  },
  pythons() {
    // Reading an environment makes it.
    Object.values(pythons);
    if (process.platform !== "win32") for (const make of [runtimePython, sdkPython, toolsPython]) make();
  },
  "code-server": codeServer,
};

try {
  parts[process.argv[2]]();
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
