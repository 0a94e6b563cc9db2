// From a save to its result on networkx, through one long-lived runner. docs/performance.md gives the method.
import assert from "node:assert/strict";
import { appendFileSync, cpSync } from "node:fs";
import path from "node:path";
import { setTimeout } from "node:timers/promises";
import { installSuite } from "../real-suites/suites.mjs";
import { capture, root } from "../setup/process.mjs";
import { plainPytest } from "./pytest.mjs";
import { logIn } from "./ssh.mjs";

const file = "networkx/algorithms/tests/test_cycles.py";
const id = `${file}::TestCycles::test_cycle_basis`;
/** Between two saves a person reads and types, and the next standby gets ready. */
const pauseMs = 6000;

const only = (selector) => ({ include: [selector], exclude: [], words: [] });
const isPass = (update) => update.type === "result" && update.result.outcome === "passed";

export default async function* (folder) {
  const suite = installSuite("networkx");
  const { python } = suite;
  const copy = path.join(folder, "networkx");
  cpSync(suite.source, copy, { recursive: true, filter: (name) => !/__pycache__|\.pytest_cache/.test(name) });
  const { source, host, sshConfig, opened, logOut } = await logIn(folder, ["src/project/project", "src/run/runner"]);
  const runner = new source.Runner({
    assets: path.join(root, "dist"),
    python: async () => python,
    log: () => undefined,
  });
  const project = await source.loadProject(copy);
  project.config.targets = {
    box: { type: "ssh", host, sshConfig, python, dir: path.join(folder, "target"), install: "none" },
  };

  let saves = 0;
  function save() {
    appendFileSync(path.join(copy, file), `\n\ndef test_added_${++saves}():\n    pass\n`);
    return performance.now();
  }
  const plain = (action) => () => {
    const saved = save();
    action();
    return performance.now() - saved;
  };
  /** Until the update that the editor shows. */
  const warm = (request, isAwaited) => async () => {
    const saved = save();
    let took;
    for await (const update of runner.run({ project, warm: true, ...request }, new AbortController().signal)) {
      if (isAwaited(update)) took = performance.now() - saved;
    }
    assert.ok(took, `No result for ${JSON.stringify(request)}.`);
    await setTimeout(pauseMs);
    return took;
  };
  const row = { unit: "ms", runs: 3 };
  const run = { mode: "run", selection: only({ path: file, id }) };
  const mirror = path.join(folder, "mirror");
  const holdsNewTest = (update) =>
    update.type === "collected" && update.collection.files.get(file).some((node) => node.id.endsWith(`_${saves}`));
  try {
    await opened;
    yield {
      ...row,
      name: "Save to result, one networkx test, local",
      ferry: warm({ ...run, target: "local" }, isPass),
      baseline: plain(() => plainPytest(python, copy, id)),
      limit: 0.25,
    };
    yield {
      ...row,
      name: "Tree updated after saving one test file, by collection",
      ferry: warm({ mode: "collect", target: "local", selection: only({ path: file }) }, holdsNewTest),
      baseline: plain(() => plainPytest(python, copy, "--collect-only")),
      limit: 0.03,
    };
    yield {
      ...row,
      name: "Save to result, one networkx test, over SSH",
      ferry: warm({ ...run, target: "box" }, isPass),
      baseline: plain(() => {
        const shell = `ssh -F '${sshConfig}'`;
        capture(["rsync", "-a", "--exclude=__pycache__", "-e", shell, `${copy}/`, `${host}:${mirror}/`]);
        capture(["ssh", "-F", sshConfig, host, `cd '${mirror}' && '${python}' -m pytest ${id}`]);
      }),
      limit: 0.25,
    };
  } finally {
    await runner.dispose();
    logOut();
    await source.cleanUpAll();
  }
}
