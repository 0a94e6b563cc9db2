// The static tree of networkx: all of it from the start of a process, which keeps no parse, then one saved file.
import assert from "node:assert/strict";
import { appendFileSync, cpSync } from "node:fs";
import path from "node:path";
import { startServer } from "../real-suites/server.mjs";
import { installSuite } from "../real-suites/suites.mjs";
import { root } from "../setup/process.mjs";
import { ferryCli, plainPytest } from "./pytest.mjs";

const file = "networkx/algorithms/tests/test_cycles.py";

export default async function* (folder) {
  const { source, python } = installSuite("networkx");
  const copy = path.join(folder, "networkx");
  cpSync(source, copy, { recursive: true, filter: (name) => !/__pycache__|\.pytest_cache/.test(name) });
  const baseline = () => assert.match(plainPytest(python, copy, "--collect-only"), /\d{4,} tests collected/);
  yield {
    name: "Whole static tree of networkx, to pytest --collect-only",
    ferry: () => assert.ok(JSON.parse(ferryCli(python, copy, "discover", "--static", "--json")).tests.length > 4000),
    baseline,
    limit: 0.33,
  };

  const { connection, uri, stop } = await startServer(path.join(root, "dist"), copy);
  let saves = 0;
  /** Until the language server has sent the editor the file with its new test. */
  const save = () =>
    new Promise((resolve) => {
      const name = `test_added_${++saves}`;
      connection.onNotification("ferry/files", ({ files }) => JSON.stringify(files).includes(name) && resolve());
      appendFileSync(path.join(copy, file), `\n\ndef ${name}():\n    pass\n`);
      void connection.sendNotification("workspace/didChangeWatchedFiles", { changes: [{ uri: uri(file), type: 2 }] });
    });
  try {
    yield { name: "Tree updated after saving one test file, by parsing", ferry: save, baseline, limit: 0.03 };
  } finally {
    stop();
  }
}
