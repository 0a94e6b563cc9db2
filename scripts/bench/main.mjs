// npm run bench [NAME ...]: runs the *.bench.mjs modules beside this file. docs/development.md gives their shape.
import { mkdtempSync, readdirSync, realpathSync, rmSync } from "node:fs";
import os from "node:os";
import path from "node:path";
import { installPackages } from "../setup/packages.mjs";
import { show } from "../setup/process.mjs";
import { table } from "../table.mjs";

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.floor(sorted.length / 2)]) / 2;
}

/** Without a unit, the milliseconds that a side takes; with one, the figure that it gives. */
async function sample(side, unit) {
  const started = performance.now();
  const figure = await side();
  return unit ? figure : performance.now() - started;
}

async function measure({ name, ferry, baseline, limit, unit, runs = 5, warmUps = 1 }) {
  const samples = { ferry: [], baseline: [] };
  // The sides take turns, so that a busy moment on the machine slows both.
  for (let run = 0; run < warmUps + runs; run++) {
    samples.baseline.push(await sample(baseline, unit));
    samples.ferry.push(await sample(ferry, unit));
  }
  const [ours, theirs] = [samples.ferry, samples.baseline].map((values) => median(values.slice(warmUps)));
  const ratio = ours / theirs;
  const ok = limit === undefined ? Number.isFinite(ratio) : ratio <= limit;
  const figure = (value) => `${value.toFixed(value < 100 ? 1 : 0)} ${unit ?? "ms"}`;
  return { ok, cells: [name, figure(ours), figure(theirs), ratio.toFixed(2), limit ?? "", ok ? "" : "OVER"] };
}

const filters = process.argv.slice(2);
const all = readdirSync(new URL(".", import.meta.url)).filter((file) => file.endsWith(".bench.mjs"));
const chosen = all.filter((file) => filters.length === 0 || filters.some((filter) => file.includes(filter)));
if (chosen.length === 0) {
  console.error(`No benchmark matches. There are: ${all.join(", ") || "none"}.`);
  process.exit(2);
}

installPackages();
show([process.execPath, "scripts/build.mjs"]);
// Without cached bytecode plain pytest is slower than users find it, which would flatter Ferry.
delete process.env.PYTHONDONTWRITEBYTECODE;

const results = [];
for (const file of chosen) {
  const folder = realpathSync(mkdtempSync(path.join(os.tmpdir(), "ferry-bench-")));
  process.env.FERRY_CACHE_DIR = path.join(folder, "cache");
  try {
    const { default: comparisons } = await import(new URL(file, import.meta.url));
    for await (const comparison of comparisons(folder)) {
      console.error(`Measuring: ${comparison.name}`);
      results.push(await measure(comparison));
    }
  } catch (error) {
    console.error(error);
    results.push({ ok: false, cells: [file, "", "", "", "", "FAILED"] });
  } finally {
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }
}
console.log(
  `\nMedians on ${os.availableParallelism()} cores of ${os.cpus()[0]?.model}, Node ${process.versions.node}\n`,
);
console.log(table([["Benchmark", "Ferry", "Baseline", "Ratio", "Limit", ""], ...results.map(({ cells }) => cells)]));
process.exitCode = results.every(({ ok }) => ok) ? 0 : 1;
