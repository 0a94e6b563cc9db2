// npm test [STAGE ...]: sets everything up, then runs every check and test. `lint` names all the static checks.
import { spawn } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, rmSync } from "node:fs";
import path from "node:path";
import { codeServer } from "./setup/codeServer.mjs";
import { runtimePython, sdkPython, toolsPython } from "./setup/databricks.mjs";
import { allIsRequired, findChromium, installPackages, installSystemPackages } from "./setup/packages.mjs";
import { nodeTool, root } from "./setup/process.mjs";
import { pythons, tool } from "./setup/python.mjs";

const reports = path.join(root, "out", "reports");
const report = (name) => path.join(reports, `${name}.xml`);
const vitest = (name) =>
  nodeTool("vitest/vitest.mjs", "run", "--project", name, "--reporter=default", "--reporter=junit").concat(
    `--outputFile.junit=${report(name)}`,
  );

const lint = {
  eslint: () => nodeTool("eslint/bin/eslint.js", "."),
  tsc: () => nodeTool("typescript/bin/tsc"),
  prettier: () => nodeTool("prettier/bin/prettier.cjs", "--check", "."),
  mypy: () => [tool("mypy")],
  ruff: () => [tool("ruff"), "check"],
  "ruff-format": () => [tool("ruff"), "format", "--check"],
};
const commands = {
  ...lint,
  build: () => [process.execPath, "scripts/build.mjs"],
  python: () => [pythons.newest, "-m", "pytest", "test/agent", "-q", `--junitxml=${report("python")}`],
  unit: () => vitest("unit"),
  integration: () => vitest("integration"),
  editor: () => vitest("editor"),
};
/** These need the build. They run side by side, since each spends much of its time waiting. */
const long = ["integration", "editor"];

const total = { passed: 0, failed: 0, skipped: 0 };
const lines = [];

function record(name, started, ok, counts = { passed: Number(ok), failed: 0, skipped: 0 }) {
  // A stage can fail with no failing test: a crash, an unhandled error.
  if (!ok) counts.failed ||= 1;
  for (const key of Object.keys(total)) total[key] += counts[key];
  const seconds = ((Date.now() - started) / 1000).toFixed(1);
  lines.push(`${ok ? "ok    " : "FAILED"} ${name.padEnd(12)} ${seconds.padStart(6)} s`);
  console.log(lines.at(-1));
}

/** The counts in a stage's JUnit report, if it wrote one. */
function countsOf(name) {
  if (!existsSync(report(name))) return undefined;
  const cases = readFileSync(report(name), "utf8").split("<testcase ").slice(1);
  const failed = cases.filter((text) => /<(failure|error)\b/.test(text)).length;
  const skipped = cases.filter((text) => /<skipped\b/.test(text)).length;
  return { passed: cases.length - failed - skipped, failed, skipped };
}

async function runStage(name, isLive = false) {
  const started = Date.now();
  const [program, ...args] = commands[name]();
  const child = spawn(program, args, { cwd: root, stdio: isLive ? "inherit" : "pipe" });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream?.on("data", (chunk) => (output += chunk));
  child.on("error", (error) => (output += error.message));
  const ok = (await new Promise((resolve) => child.on("close", resolve))) === 0;
  if (!ok) console.log(output);
  record(name, started, ok, countsOf(name));
}

function chooseStages(asked) {
  const unknown = asked.find((name) => name !== "lint" && !(name in commands));
  if (unknown) throw new Error(`There is no stage ${unknown}. Choose from: lint ${Object.keys(commands).join(" ")}`);
  const wanted = (name) =>
    asked.length === 0 ||
    asked.includes(name) ||
    (name in lint && asked.includes("lint")) ||
    (name === "build" && (asked.includes("integration") || asked.includes("editor")));
  return Object.keys(commands).filter(
    (name) => wanted(name) && (name !== "python" || existsSync(path.join(root, "test", "agent"))),
  );
}

/** Sets up what the stages need, and gives those that can run here. */
function setUp(stages) {
  installPackages();
  rmSync(reports, { recursive: true, force: true });
  mkdirSync(reports, { recursive: true });
  if (!stages.includes("integration") && !stages.includes("editor")) return stages;
  const missing = installSystemPackages();
  if (missing.length > 0 && allIsRequired) throw new Error(`CI needs ${missing.join(", ")}.`);
  // Reading an environment makes it.
  Object.values(pythons);
  if (process.platform !== "win32") for (const make of [runtimePython, sdkPython, toolsPython]) make();
  if (!stages.includes("editor")) return stages;
  if (process.platform === "win32" || !findChromium() || missing.includes("make") || missing.includes("g++")) {
    lines.push("skipped editor: it needs Linux or macOS, Chromium, make and a C++ compiler");
    return stages.filter((name) => name !== "editor");
  }
  codeServer();
  return stages;
}

const started = Date.now();
let stages = [];
try {
  stages = setUp(chooseStages(process.argv.slice(2)));
  record("set-up", started, true, { passed: 0, failed: 0, skipped: 0 });
} catch (error) {
  console.error(error.message);
  record("set-up", started, false);
}

const queue = stages.filter((name) => !long.includes(name));
async function lane() {
  while (queue.length > 0) await runStage(queue.shift());
}
await Promise.all([lane(), lane()]);
await Promise.all(stages.filter((name) => long.includes(name)).map((name) => runStage(name, true)));

console.log(`\n${lines.join("\n")}\n`);
console.log(`${Math.round((Date.now() - started) / 1000)} s in all; ${total.skipped} skipped`);
console.log(`${total.passed} passed, ${total.failed} failed`);
process.exitCode = total.failed > 0 ? 1 : 0;
