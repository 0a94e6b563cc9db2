// npm run -s standin:databricks: prints how to reach a stand-in workspace, then serves until stopped.
import path from "node:path";
import { pathToFileURL } from "node:url";
import { runtimePython } from "./setup/databricks.mjs";
import { installPackages, installSystemPackages } from "./setup/packages.mjs";
import { root } from "./setup/process.mjs";

if (process.platform === "win32") throw new Error("The stand-in does not run on Windows. Use WSL.");
installPackages();
installSystemPackages(["procps", "python3-venv", "default-jre-headless"]);

const source = path.join(root, "test", "databricks", "standin");
const outfile = path.join(root, "out", "standin.mjs");
const { build } = await import("esbuild");
await build({
  entryPoints: [path.join(source, "server.ts")],
  outfile,
  bundle: true,
  platform: "node",
  format: "esm",
  packages: "external",
  define: { "import.meta.dirname": JSON.stringify(source) },
});
const { serve } = await import(pathToFileURL(outfile).href);
const standin = await serve(runtimePython(), { packageIndex: process.argv.includes("--package-index") });

const stop = () => standin.stop().then(() => process.exit());
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, stop);
// npm's shell does not pass every signal on, but its end shows.
const parent = process.ppid;
setInterval(() => process.ppid === parent || stop(), 500);

if (!standin.namespace)
  console.error("No mount namespace here: only Python's file functions see /Workspace and /Volumes.");
const { host, token, clusterId } = standin;
console.log(JSON.stringify({ host, token, clusterId }));
