// npm run check:click: click's own suite, run from the editor locally and over SSH, against plain pytest.
import { spawnSync } from "node:child_process";
import { readFileSync, rmSync } from "node:fs";
import path from "node:path";
import { beforeAll, expect, test, vi } from "vitest";
import { installSuite } from "../../../scripts/real-suites/suites.mjs";
import { capture, root } from "../../../scripts/setup/process.mjs";
import { cleanUp, tempFolder } from "../../support/cleanup";
import { writeFiles } from "../../support/project";
import { startSshd } from "../../support/sshd";
import * as editor from "../harness";

const { release, source, python } = installSuite("click");
const patient = { timeout: 600_000, interval: 1000 };
const icons = { xfailed: "skipped", xpassed: "passed" };
const module = "src/click/formatting.py";
let expected: Record<string, string>;
let executedLines: number[];

beforeAll(async () => {
  const scratch = tempFolder();
  const [record, report] = ["outcomes.json", "coverage.json"].map((name) => path.join(scratch, name));
  const plugin = { RECORD_OUTCOMES: record, PYTHONPATH: path.join(root, "scripts", "real-suites") };
  const options = { cwd: source, env: { ...process.env, ...plugin, COVERAGE_FILE: path.join(scratch, "data") } };
  const plain = spawnSync(python, ["-m", "coverage", "run", "-m", "pytest", "-p", "record_outcomes"], options);
  console.log("Plain pytest:", plain.stdout.toString().trimEnd().split("\n").at(-1));
  capture([python, "-m", "coverage", "json", "-o", report], options);
  const { outcomes } = JSON.parse(readFileSync(record, "utf8"));
  expected = Object.fromEntries(Object.keys(outcomes).map((id) => [id, icons[outcomes[id]] ?? outcomes[id]]));
  executedLines = JSON.parse(readFileSync(report, "utf8")).files[module].executed_lines;

  const { host, sshConfig } = await startSshd();
  // click's lock file pins another pytest than the one compared with, and the two give long parameters different ids.
  const lab = { type: "ssh", host, sshConfig, python, install: "none" };
  writeFiles(source, { "ferry.yaml": JSON.stringify({ targets: { lab } }) });
  cleanUp(() => rmSync(path.join(source, "ferry.yaml")));
  await editor.openFolder(source, {
    settings: { "ferry.python": python, "testing.automaticallyOpenTestResults": "neverOpen" },
  });
  await editor.showTests();
  await vi.waitUntil(() => editor.ferryLog().includes("Collected"), patient);
});

/** The state that VS Code holds for each test of each finished run, newest first. code-server allows proposed APIs. */
function finishedRuns(): Promise<Record<string, string>[]> {
  return editor.evaluate((vscode) => {
    const states = ["unset", "queued", "running", "passed", "failed", "skipped", "errored"];
    const leaves = (item) =>
      item.children.length > 0 ? item.children.flatMap(leaves) : [[item.id, states[item.taskStates[0].state]]];
    return vscode.tests.testResults.map(({ results }) => Object.fromEntries(results.flatMap(leaves)));
  });
}

test.each(["local", "lab"])(`${release} on %s has plain pytest's outcomes and coverage`, async (target) => {
  if (target !== "local") await editor.clickStatusBar();
  await expect.poll(editor.statusBar).toEqual([`Tests: ${target}`]);
  const before = (await finishedRuns()).length;
  await editor.clickExplorerAction("Run Tests with Coverage");
  await vi.waitUntil(() => editor.ferryLog().includes(` on ${target} in `), patient);
  console.log(editor.ferryLog().trimEnd().split("\n").at(-1));
  // The workbench must have kept up with the run, so this wait is the usual short one.
  await expect.poll(async () => (await finishedRuns()).length).toBe(before + 1);
  expect((await finishedRuns())[0]).toEqual(expected);

  await editor.openFile(module);
  if (before === 0) await editor.executeCommand("testing.toggleInlineCoverage");
  await expect.poll(async () => Object.keys(await editor.coverageMarks()).length).toBeGreaterThan(10);
  for (const [line, mark] of Object.entries(await editor.coverageMarks())) {
    expect(mark !== "miss", `line ${line}`).toBe(executedLines.includes(Number(line)));
  }
  await editor.screenshot(`click-${target}`);
  await editor.executeCommand("testing.coverage.close");
});
