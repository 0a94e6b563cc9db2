// npm run check:suites -- [--collect-only] [--fresh] [--dist FOLDER] [NAME ...]
// Compares Ferry with plain pytest on public test suites.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { parseArgs } from "node:util";
import { installPackages } from "../setup/packages.mjs";
import { root, show } from "../setup/process.mjs";
import { table } from "../table.mjs";
import { compareCollection, compareDiscovery, compareRun } from "./compare.mjs";
import { checkDiagnostics } from "./server.mjs";
import { installSuite, suites } from "./suites.mjs";

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { "collect-only": { type: "boolean" }, fresh: { type: "boolean" }, dist: { type: "string" } },
});
const cli = path.resolve(flags.dist ?? path.join(root, "dist"), "cli.js");
const targets = flags["collect-only"] ? [] : ["local", "sandbox"];

async function check(name) {
  const { release, source, python } = installSuite(name);
  const out = path.join(root, "out", "suites", flags["collect-only"] ? `${name}-collection` : name);
  rmSync(out, { recursive: true, force: true });
  mkdirSync(out, { recursive: true });

  const run = (label, [program, ...args], env) => {
    const started = Date.now();
    // A fixed hash seed keeps ids that come from sets the same in every run.
    const all = { ...process.env, PYTHONHASHSEED: "0", FERRY_CACHE_DIR: path.join(out, "cache"), ...env };
    const done = spawnSync(program, args, { cwd: source, env: all, encoding: "utf8", maxBuffer: 2 ** 29 });
    writeFileSync(path.join(out, `${label}.log`), done.stdout + done.stderr);
    console.error(`${release}: ${label} took ${((Date.now() - started) / 1000).toFixed(1)} s`);
    return done;
  };
  const ferry = (label, ...args) => {
    const { stdout, stderr } = run(label, [process.execPath, cli, ...args, "--json", "--python", python]);
    if (!stdout.startsWith("{")) throw new Error(`ferry ${args.join(" ")} printed no JSON on ${release}.\n${stderr}`);
    return JSON.parse(stdout);
  };

  // Plain pytest's answer is kept beside the interpreter, so it goes when the environment is made again.
  const record = path.join(python, "..", "..", flags["collect-only"] ? "collection.json" : "outcomes.json");
  if (flags.fresh) rmSync(record, { force: true });
  if (!existsSync(record)) {
    const plugin = { RECORD_OUTCOMES: record, PYTHONPATH: path.join(root, "scripts", "real-suites") };
    const args = [
      "-p",
      "record_outcomes",
      flags["collect-only"] ? "--collect-only" : "--continue-on-collection-errors",
    ];
    const plain = run("pytest", [python, "-m", "pytest", ...args], plugin);
    if (!existsSync(record)) throw new Error(`Plain pytest cannot run ${release}.\n${plain.stdout}${plain.stderr}`);
  }
  const pytest = JSON.parse(readFileSync(record, "utf8"));

  // The sandbox must see what plain pytest saw: the same packages, not the lock file's, and flask's sample .env.
  const config = { bundle: { include: [".env"] }, targets: { sandbox: { type: "sandbox", install: "none" } } };
  if (targets.length > 0) {
    writeFileSync(path.join(source, "ferry.yaml"), JSON.stringify(config));
    process.once("exit", () => rmSync(path.join(source, "ferry.yaml"), { force: true }));
  }

  const collected = ferry("discover", "discover");
  const checks = {
    ids: compareCollection(pytest, collected),
    ...compareDiscovery(pytest, ferry("static", "discover", "--static"), collected),
    diagnostics: await checkDiagnostics(path.dirname(cli), source, python),
  };
  for (const target of targets) checks[target] = compareRun(pytest, ferry(target, "run", "--target", target));
  for (const [title, { differences }] of Object.entries(checks)) {
    if (differences.length === 0) continue;
    const file = path.join(out, `${title}-differences.txt`);
    writeFileSync(file, `${differences.join("\n")}\n`);
    console.log(`${release}, ${title}: ${differences.length} differ, listed in ${path.relative(root, file)}`);
    for (const difference of differences.slice(0, 5)) console.log(`  ${difference.slice(0, 300)}`);
  }
  const results = Object.values(checks);
  if (!results.every(({ ok }) => ok)) process.exitCode = 1;
  const row = [release, ...results.map(({ ok, figure }) => (ok ? figure : `FAILED ${figure}`))];
  console.error(row.join("  "));
  return row;
}

const names = positionals.length > 0 ? positionals : Object.keys(suites);
const unknown = names.find((name) => !Object.hasOwn(suites, name));
if (unknown) {
  console.error(`There is no suite ${unknown}. Choose from: ${Object.keys(suites).join(" ")}`);
  process.exit(2);
}
if (!flags.dist) {
  installPackages();
  show([process.execPath, "scripts/build.mjs"]);
}
const titles = [
  "Suite",
  "Same ids",
  "Static recall",
  "Precision",
  "Fixtures",
  "Diagnostics",
  ...targets.map((t) => `Same on ${t}`),
];
const rows = [];
for (const name of names) {
  try {
    rows.push(await check(name));
  } catch (error) {
    console.error(error.message);
    process.exitCode = 1;
    rows.push([name, "FAILED", ...titles.slice(2).fill("")]);
  }
}
console.log(`\n${table([titles, ...rows])}`);
