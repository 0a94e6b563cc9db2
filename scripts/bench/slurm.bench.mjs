// What shards gain on a real Slurm. docs/slurm.md gives the method.
import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { installSystemPackages } from "../setup/packages.mjs";
import { pythons } from "../setup/python.mjs";
import { ferryCli } from "./pytest.mjs";
import { loadSource } from "./source.mjs";

const [files, tests, seconds] = [16, 5, 1];

export default async function* (folder) {
  const missing = installSystemPackages(["munge", "slurmctld", "slurmd", "slurm-client"]);
  assert.ok(process.getuid?.() === 0 && missing.length === 0, "This benchmark needs Slurm, and root.");
  const root = path.join(folder, "project");
  mkdirSync(root);
  const text = Array.from({ length: tests }, (_, index) => `def test_${index}():\n    time.sleep(${seconds})\n`);
  for (let index = 0; index < files; index++)
    writeFileSync(path.join(root, `test_${index}.py`), `import time\n${text.join("")}`);
  const targets = { one: { type: "slurm" }, four: { type: "slurm", shards: 4 } };
  writeFileSync(path.join(root, "ferry.yaml"), JSON.stringify({ targets }));
  const source = await loadSource(folder, ["test/support/slurm"]);
  try {
    Object.assign(process.env, (await source.startSlurm()).env);
    const run = (target) => () => {
      const { results } = JSON.parse(ferryCli(pythons.newest, root, "run", "--json", "--target", target));
      assert.equal(results.filter(({ outcome }) => outcome === "passed").length, files * tests);
    };
    const name = "4 Slurm shards, to one job";
    yield { name, ferry: run("four"), baseline: run("one"), limit: 0.294, runs: 1, warmUps: 0 };
  } finally {
    await source.cleanUpAll();
    delete process.env.SLURM_CONF;
  }
}
