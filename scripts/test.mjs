// npm test [STAGE ...]: sets everything up, then runs the checks and tests. `lint` names all the static checks.
// --all adds the tests that are tagged `extended`.
import { spawn } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, rmSync } from "node:fs";
import path from "node:path";
import { parseArgs } from "node:util";
import { findChromium, installSystemPackages } from "./setup/packages.mjs";
import { nodeTool, root } from "./setup/process.mjs";
import { pythons, tool } from "./setup/python.mjs";

const { values: flags, positionals } = parseArgs({ options: { all: { type: "boolean" } }, allowPositionals: true });
const reports = path.join(root, "out", "reports");
const report = (name) => path.join(reports, `${name}.xml`);
const vitest = (name) =>
  nodeTool("vitest/vitest.mjs", "run", "--project", name, "--reporter=default", "--reporter=junit").concat(
    `--outputFile.junit=${report(name)}`,
    flags.all ? [] : "--tags-filter=!extended",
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
  lines.push(`${ok ? "ok    " : "FAILED"} ${name.padEnd(18)} ${seconds.padStart(6)} s`);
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

/** Whether it succeeded. Unless it is live, what it prints is shown only after a failure. */
async function succeeds([program, ...args], isLive) {
  const child = spawn(program, args, { cwd: root, stdio: isLive ? "inherit" : "pipe" });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream?.on("data", (chunk) => (output += chunk));
  child.on("error", (error) => (output += error.message));
  const ok = (await new Promise((resolve) => child.on("close", resolve))) === 0;
  if (!ok) console.log(output);
  return ok;
}

async function runStage(name) {
  const started = Date.now();
  record(name, started, await succeeds(commands[name](), long.includes(name)), countsOf(name));
}

async function setUp(part) {
  const started = Date.now();
  const ok = await succeeds([process.execPath, "scripts/setup/part.mjs", part], true);
  record(`set-up ${part}`, started, ok, { passed: 0, failed: 0, skipped: 0 });
  return ok;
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

async function runQuick(queue) {
  const needsLinters = queue.some((name) => /^(mypy|ruff)/.test(name));
  const ready = await Promise.all(["npm", ...(needsLinters ? ["linters"] : [])].map(setUp));
  if (ready.includes(false)) return false;
  const lane = async () => {
    while (queue.length > 0) await runStage(queue.shift());
  };
  await Promise.all([lane(), lane()]);
  return true;
}

/** `built` resolves after the quick stages, to whether they could run. */
async function runLong(stages, built, canCompile) {
  const wantsEditor = stages.includes("editor") && canCompile;
  const [editor, ...rest] = [wantsEditor && setUp("code-server"), setUp("system"), setUp("pythons"), built];
  const ready = !(await Promise.all(rest)).includes(false);
  const runEditor = async () => {
    if (wantsEditor && !(await editor)) return;
    if (!wantsEditor || !findChromium())
      lines.push("skipped editor: it needs Linux or macOS, Chromium, make and a C++ compiler");
    else if (ready) await runStage("editor");
  };
  await Promise.all([
    ready && stages.includes("integration") && runStage("integration"),
    stages.includes("editor") && runEditor(),
  ]);
}

const started = Date.now();
try {
  const stages = chooseStages(positionals);
  const chosenLong = stages.filter((name) => long.includes(name));
  rmSync(reports, { recursive: true, force: true });
  mkdirSync(reports, { recursive: true });
  // The parts of the set-up need these themselves.
  const missing = chosenLong.length > 0 ? installSystemPackages(["make", "g++", "python3-venv"]) : [];
  const canCompile = process.platform !== "win32" && !missing.includes("make") && !missing.includes("g++");
  const built = runQuick(stages.filter((name) => !long.includes(name)));
  await Promise.all([built, chosenLong.length > 0 && runLong(chosenLong, built, canCompile)]);
} catch (error) {
  console.error(error.message);
  record("set-up", started, false);
}

console.log(`\n${lines.join("\n")}\n`);
const which = flags.all ? "" : ", the extended tests among them: `npm run test:all` runs those";
console.log(
  `${Math.round((Date.now() - started) / 1000)} s in all; ${total.skipped} skipped${total.skipped ? which : ""}`,
);
console.log(`${total.passed} passed, ${total.failed} failed`);
process.exitCode = total.failed > 0 ? 1 : 0;
