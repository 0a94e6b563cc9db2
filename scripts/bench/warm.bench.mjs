// The loop from a save to its result on networkx, through one long-lived runner as in the editor.
import { appendFileSync, cpSync } from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { setTimeout } from "node:timers/promises";
import { build } from "esbuild";
import { installSuite } from "../real-suites/suites.mjs";
import { capture, root } from "../setup/process.mjs";

const file = "networkx/algorithms/tests/test_cycles.py";
const id = `${file}::TestCycles::test_cycle_basis`;
/** Between two saves a person reads and types, and the next standby gets ready. */
const pauseMs = 4000;

/** Ferry's runner and the tests' sshd. `afterwards` gets what the latter wants cleaned up. */
async function load(folder, afterwards) {
  const outfile = path.join(folder, "parts.cjs");
  const contents = ["src/run/runner", "src/project/project"].map((part) => `export * from "./${part}";`).join("");
  await build({ stdin: { contents, resolveDir: root }, outfile, bundle: true, platform: "node", logLevel: "error" });
  return createRequire(import.meta.url)(outfile);
}

export default async function* (folder) {
  const { source, python } = installSuite("networkx");
  const copy = path.join(folder, "networkx");
  cpSync(source, copy, { recursive: true, filter: (name) => !/__pycache__|\.pytest_cache/.test(name) });
  const { Runner, loadProject } = await load(folder);
  const runner = new Runner({ assets: path.join(root, "dist"), python: async () => python, log: () => undefined });
  const project = await loadProject(copy);
  let saves = 0;
  const save = (name) => appendFileSync(path.join(copy, name), `\ndef test_added_${++saves}(): pass\n`);
  const timed = (saved, action) => async () => {
    const started = performance.now();
    save(saved);
    await action();
    return performance.now() - started;
  };
  /** Until the update that the editor shows. */
  const warm = (saved, request, isAwaited) => async () => {
    const started = performance.now();
    save(saved);
    let took;
    for await (const update of runner.run({ project, warm: true, ...request }, new AbortController().signal)) {
      if (isAwaited(update)) took = performance.now() - started;
    }
    if (took === undefined) throw new Error(`No result for ${JSON.stringify(request)}.`);
    await setTimeout(pauseMs);
    return took;
  };
  const pytest = (...args) => capture([python, "-m", "pytest", ...args], { cwd: copy });
  const one = { mode: "run", selection: { include: [{ path: file, id }], exclude: [], words: [] } };
  const passed = (update) => update.type === "result" && update.result.outcome === "passed";
  const row = { unit: "ms", warmUps: 2, runs: 3 };
  try {
    yield {
      ...row,
      name: "Save to result, one networkx test, local",
      ferry: warm(file, { ...one, target: "local" }, passed),
      baseline: timed(file, () => pytest(id)),
      limit: 0.25,
    };
  } finally {
    await runner.dispose();
  }
}
