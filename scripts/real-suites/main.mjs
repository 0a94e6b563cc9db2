// npm run check:suites [NAME ...]: compares Ferry with plain pytest on public test suites.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { installPackages } from "../setup/packages.mjs";
import { root, show } from "../setup/process.mjs";
import { table } from "../table.mjs";
import { compareDiscovery, compareRun } from "./compare.mjs";
import { installSuite, suites } from "./suites.mjs";

function check(name) {
  const { release, source, python } = installSuite(name);
  const out = path.join(root, "out", "suites", name);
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
    const cli = path.join(root, "dist", "cli.js");
    const { stdout, stderr } = run(label, [process.execPath, cli, ...args, "--json", "--python", python]);
    if (!stdout.startsWith("{")) throw new Error(`ferry ${args.join(" ")} printed no JSON on ${release}.\n${stderr}`);
    return JSON.parse(stdout);
  };

  const record = path.join(out, "pytest.json");
  const plugin = { RECORD_OUTCOMES: record, PYTHONPATH: path.join(root, "scripts", "real-suites") };
  const plain = run(
    "pytest",
    [python, "-m", "pytest", "-p", "record_outcomes", "--continue-on-collection-errors"],
    plugin,
  );
  if (!existsSync(record)) throw new Error(`Plain pytest cannot run ${release}.\n${plain.stdout}${plain.stderr}`);
  const pytest = JSON.parse(readFileSync(record, "utf8"));

  const checks = {
    local: compareRun(pytest, ferry("local", "run", "--target", "local")),
    sandbox: compareRun(pytest, ferry("sandbox", "run", "--target", "sandbox")),
    ...compareDiscovery(pytest, ferry("static", "discover", "--static"), ferry("discover", "discover")),
  };
  for (const [title, { differences }] of Object.entries(checks)) {
    if (differences.length === 0) continue;
    const file = path.join(out, `${title}-differences.txt`);
    writeFileSync(file, `${differences.join("\n")}\n`);
    console.log(`${release}, ${title}: ${differences.length} differ, listed in ${path.relative(root, file)}`);
    for (const difference of differences.slice(0, 5)) console.log(`  ${difference.slice(0, 300)}`);
  }
  const results = Object.values(checks);
  if (!results.every(({ ok }) => ok)) process.exitCode = 1;
  return [release, ...results.map(({ ok, figure }) => (ok ? figure : `FAILED ${figure}`))];
}

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(suites);
const unknown = names.find((name) => !Object.hasOwn(suites, name));
if (unknown) {
  console.error(`There is no suite ${unknown}. Choose from: ${Object.keys(suites).join(" ")}`);
  process.exit(2);
}
installPackages();
show([process.execPath, "scripts/build.mjs"]);
const rows = names.map((name) => {
  try {
    return check(name);
  } catch (error) {
    console.error(error.message);
    process.exitCode = 1;
    return [name, "FAILED", "", "", "", ""];
  }
});
console.log(
  `\n${table([["Suite", "Same on local", "On sandbox", "Static recall", "Precision", "Fixtures"], ...rows])}`,
);
