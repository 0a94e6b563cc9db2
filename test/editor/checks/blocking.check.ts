// For scripts/bench/editor.bench.mjs: how long the extension host is blocked, at most, in each step of a large project.
import { appendFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { test, vi } from "vitest";
import { makeProject } from "../../support/project";
import { pythons } from "../../support/python";
import * as editor from "../harness";

const { FERRY_BENCH_TESTS = "10000", FERRY_BENCH_FIGURES } = process.env;

/** Half of a file's 200 tests are functions, which parsing finds, and half are cases, which only pytest does. */
const testFile = [
  "import pytest",
  '@pytest.mark.parametrize("n", range(100))\ndef test_cases(n): pass',
  ...Array.from({ length: 100 }, (_, index) => `def test_${index}(): pass`),
  "",
].join("\n");

/** The gap between two ticks of a timer is a block. The thread's CPU time in it leaves out other programs' load. */
function watchBlocks(): void {
  const now = () => {
    const { user, system } = process.threadCpuUsage();
    return { wall: performance.now(), cpu: (user + system) / 1000 };
  };
  let last = now();
  globalThis.longestBlock = { wall: 0, cpu: 0 };
  setInterval(() => {
    const [before, longest] = [last, globalThis.longestBlock];
    last = now();
    for (const clock of ["wall", "cpu"]) longest[clock] = Math.max(longest[clock], last[clock] - before[clock]);
  }, 2);
}

/** VS Code's own extensions block the thread for over 100 ms as they start, which opening a window or a file sets off. */
async function untilQuiet(): Promise<void> {
  const longestInThreeSeconds = async () => {
    globalThis.longestBlock = { wall: 0, cpu: 0 };
    await new Promise((resolve) => setTimeout(resolve, 3000));
    return globalThis.longestBlock.cpu;
  };
  await vi.waitUntil(async () => (await editor.evaluate(longestInThreeSeconds)) < 15, { timeout: 300_000 });
}

/** A command's round trip ends after the workbench has answered all that came before. That can outlast a request. */
async function untilCaughtUp(): Promise<void> {
  await editor.evaluate(({ commands }) => {
    globalThis.caughtUp = false;
    void commands.executeCommand("notifications.clearAll").then(() => (globalThis.caughtUp = true));
  });
  await vi.waitUntil(() => editor.evaluate(() => globalThis.caughtUp), { timeout: 1_200_000, interval: 1000 });
}

test("measures the longest blocks", async () => {
  const names = Array.from({ length: Number(FERRY_BENCH_TESTS) / 200 }, (_, n) => `part${n % 10}/test_${n}.py`);
  const root = makeProject(Object.fromEntries(names.map((name) => [name, testFile])));
  const figures = {};
  const step = async (name: string, begin: () => unknown, logged: RegExp) => {
    await untilQuiet();
    await begin();
    await vi.waitUntil(() => logged.test(editor.ferryLog()), { timeout: 1_200_000, interval: 1000 });
    await untilCaughtUp();
    figures[name] = await editor.evaluate(() => globalThis.longestBlock);
    console.log(name, figures[name], editor.ferryLog().trimEnd().split("\n").at(-1));
  };

  // The project joins a window that is already being watched, so that no part of discovery is missed.
  await editor.openFolder([makeProject({ "pytest.ini": "" })], {
    settings: { "ferry.python": pythons.newest, "testing.automaticallyOpenTestResults": "neverOpen" },
  });
  await editor.showTests();
  await vi.waitUntil(() => editor.ferryLog().includes("Collected"), { timeout: 120_000, interval: 500 });
  await editor.evaluate(watchBlocks);
  const addProject = () =>
    editor.evaluate(
      ({ workspace, Uri }, root) => workspace.updateWorkspaceFolders(1, 0, { uri: Uri.file(root) }),
      root,
    );
  await step("discover", addProject, new RegExp(`Collected ${names.length} files`));
  const file = path.join(root, names[0]);
  await editor.openFile(file);
  await step("save", () => appendFileSync(file, "def test_new(): pass\n"), /Collected 1 file from/);
  const passed = new RegExp(`${Number(FERRY_BENCH_TESTS) + 1} passed on local`);
  await step("run", () => editor.clickExplorerAction("Run Tests"), passed);
  if (FERRY_BENCH_FIGURES) writeFileSync(FERRY_BENCH_FIGURES, JSON.stringify(figures));
});
