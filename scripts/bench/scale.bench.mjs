// Large suites, large selections and large output. docs/performance.md gives the method.
import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { createMessageConnection } from "vscode-languageserver/node.js";
import { pythons } from "../setup/python.mjs";
import { usage } from "./usage.mjs";

const [small, large] = [10_000, 100_000];
const perFile = 100;
const memoryLimit = 500;
const built = (name) => fileURLToPath(new URL(`../../dist/${name}`, import.meta.url));
const named = (count) => count.toLocaleString("en");

/** Test functions that share a fixture, 100 to a file and 50 files to a folder. Gives their ids. */
function writeSuite(root, count) {
  const ids = [];
  const names = Array.from({ length: perFile }, (_, index) => `test_reading_is_in_range_${index}`);
  for (let index = 0; index < count / perFile; index++) {
    const file = `tests/part_${Math.floor(index / 50)}/test_sensor_${index}.py`;
    mkdirSync(path.dirname(path.join(root, file)), { recursive: true });
    writeFileSync(path.join(root, file), names.map((name) => `def ${name}(reading):\n    assert reading\n\n`).join(""));
    ids.push(...names.map((name) => `${file}::${name}`));
  }
  writeFileSync(path.join(root, "conftest.py"), "import pytest\n\n@pytest.fixture\ndef reading():\n    return 1\n");
  writeFileSync(path.join(root, "pytest.ini"), "[pytest]\n");
  return ids;
}

async function ferry(root, command, ...args) {
  const used = await usage(
    [process.execPath, built("cli.js"), command, "--json", "--python", pythons.newest, ...args],
    root,
  );
  assert.equal(used.status, 0, used.stdout.slice(0, 2000));
  return { ...used, json: JSON.parse(used.stdout) };
}

async function indexInServer(child, root, count) {
  const server = createMessageConnection(child.stdout, child.stdin);
  let found = 0;
  server.onNotification("ferry/files", ({ files }) => files.forEach(({ nodes }) => (found += nodes.length)));
  const indexed = new Promise((resolve) => server.onNotification("ferry/indexed", resolve));
  server.listen();
  const workspaceFolders = [{ uri: pathToFileURL(root).href, name: "suite" }];
  await server.sendRequest("initialize", { processId: process.pid, capabilities: {}, workspaceFolders });
  await server.sendNotification("initialized", {});
  await indexed;
  await server.sendRequest("shutdown");
  await server.sendNotification("exit");
  assert.equal(found, count);
}

const jobs = {
  "Language server": (root, count) =>
    usage([process.execPath, built("server.js"), "--stdio"], root, (child) => indexInServer(child, root, count)),
  async "ferry discover --static"(root, count) {
    const { json, ...used } = await ferry(root, "discover", "--static");
    assert.equal(json.tests.length, count);
    return used;
  },
  async "ferry run"(root, count) {
    const { json, ...used } = await ferry(root, "run");
    assert.equal(json.results.length, count);
    return used;
  },
};

/** These runs are long, so each is made once and gives several rows. */
function row(name, unit, ours, baseline, limit) {
  return { name, unit, ferry: () => ours, baseline: () => baseline, limit, runs: 1, warmUps: 0 };
}

const withinMemory = (name, used) => row(`${name}: memory, to the limit`, "MB", used.memory, memoryLimit, 1);

async function* gigabyte(root) {
  mkdirSync(root);
  const loud = 'def test_loud():\n    for _ in range(1000):\n        print(("x" * 999 + "\\n") * 1000)\n';
  writeFileSync(path.join(root, "test_loud.py"), loud);
  const captured = await ferry(root, "run");
  assert.match(captured.json.results[0].output, /characters cut off here: Ferry's limit is 1,000,000/);
  yield withinMemory("A test prints 1 GB", captured);
  const direct = await ferry(root, "run", "--", "-s");
  assert.match(direct.json.problems[0].message, /cut off at Ferry's limit of 10,000,000 characters/);
  yield withinMemory("A test prints 1 GB with -s", direct);
  const many =
    'import pytest\n@pytest.mark.parametrize("n", range(1000))\ndef test_loud(n):\n    print("x" * 999_000)\n';
  writeFileSync(path.join(root, "test_loud.py"), many);
  const shared = await ferry(root, "run");
  assert.match(shared.json.results.at(-1).output, /Ferry's limit is 20,000,000 characters a run/);
  yield withinMemory("1,000 tests print 1 MB each", shared);
}

export default async function* (folder) {
  if (process.platform !== "linux") {
    console.error("The scale benchmark reads /proc, so it runs on Linux only.");
    return;
  }
  const [smallRoot, largeRoot] = [small, large].map((count) => path.join(folder, String(count)));
  writeSuite(smallRoot, small);
  const ids = writeSuite(largeRoot, large);
  for (const [name, job] of Object.entries(jobs)) {
    const [few, many] = [await job(smallRoot, small), await job(largeRoot, large)];
    const title = `${name}, ${named(large)} tests to ${named(small)}`;
    // Linear growth is a ratio of 10. Wall time has no limit, since it follows the machine's load.
    yield row(`${title}: CPU time`, "s", many.cpu, few.cpu, 13);
    yield row(`${title}: wall time`, "s", many.seconds, few.seconds);
    yield row(`${title}: memory`, "MB", many.memory, few.memory, 10);
    yield withinMemory(`${name}, ${named(large)} tests`, many);
  }

  const chosen = ids.slice(0, ids.length / 2);
  writeFileSync(path.join(folder, "ids.txt"), chosen.join("\n"));
  const selected = await ferry(largeRoot, "run", `@${path.join(folder, "ids.txt")}`);
  assert.deepEqual(selected.json.results.map(({ id }) => id).sort(), chosen.sort());
  yield withinMemory(`ferry run, ${named(chosen.length)} selected ids`, selected);

  yield* gigabyte(path.join(folder, "loud"));
}
