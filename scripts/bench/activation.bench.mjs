// The time that real VS Code takes to load and activate Ferry, against a budget of 100 ms.
import { readFileSync } from "node:fs";
import path from "node:path";
import { nodeTool, show } from "../setup/process.mjs";

const runs = 5;

export default async function* (folder) {
  const file = path.join(folder, "figures.json");
  const env = { ...process.env, FERRY_BENCH_WINDOWS: String(runs), FERRY_BENCH_FIGURES: file };
  show(nodeTool("vitest/vitest.mjs", "run", "--project", "checks", "activation"), { env });
  const figures = JSON.parse(readFileSync(file, "utf8"));
  yield { name: "Activation", unit: "ms", ferry: () => figures.pop(), baseline: () => 100, limit: 1, runs, warmUps: 0 };
}
