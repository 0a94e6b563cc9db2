// The longest that real VS Code's extension host is blocked, against a budget of 100 ms.
import { readFileSync } from "node:fs";
import path from "node:path";
import { nodeTool, show } from "../setup/process.mjs";

const budget = { unit: "ms", baseline: () => 100, runs: 1, warmUps: 0 };

export default async function* (folder) {
  for (const tests of [10_000, 100_000]) {
    const figures = path.join(folder, `${tests}.json`);
    const env = { ...process.env, FERRY_BENCH_TESTS: String(tests), FERRY_BENCH_FIGURES: figures };
    show(nodeTool("vitest/vitest.mjs", "run", "--project", "checks", "blocking"), { env });
    for (const [step, { cpu, wall }] of Object.entries(JSON.parse(readFileSync(figures, "utf8")))) {
      const name = `Longest block: ${step}, ${tests.toLocaleString("en")} tests`;
      yield { ...budget, name: `${name}, thread CPU`, ferry: () => cpu, limit: 1 };
      // This includes waiting for a core, which the browser and pytest compete for, so it has no limit.
      yield { ...budget, name: `${name}, wall clock`, ferry: () => wall };
    }
  }
}
