import { readFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { makeProject } from "../../support/project";
import { pythons } from "../../support/python";
import { startSlurm } from "../../support/slurm";
import * as editor from "../harness";

test("Add Target offers Slurm, and the status bar shows a queued job until it runs", async () => {
  const slurm = await startSlurm();
  const root = makeProject({ "test_a.py": "def test_a(): pass\n" });
  const status = async () => (await editor.statusBar()).join(" ");
  await editor.openFolder(root, { settings: { "ferry.python": pythons.newest } });
  await editor.openFile("test_a.py");
  await editor.evaluate((_, env) => void Object.assign(process.env, env), slurm.env);
  await editor.runCommand("Ferry: Add Target");
  await editor.pick("Slurm");
  await editor.pick("On this machine");
  await editor.answerInput("The partition", "closed");
  await editor.answerInput("A name for the target", "hpc");
  await expect.poll(status).toContain("Tests: hpc");
  expect(readFileSync(path.join(root, "ferry.yaml"), "utf8")).toMatch(/hpc:[^]*type: slurm[^]*partition: closed/);

  await editor.openFile("test_a.py");
  await editor.clickGutter(1);
  await expect.poll(status).toMatch(/Tests: hpc · queued as job \d+ \(PartitionDown\)/);
  await editor.page.screenshot({ path: "out/screenshots/slurm-queued.png" });
  await slurm.command("scontrol", "update", "PartitionName=closed", "State=UP");
  await expect.poll(editor.testTree, { timeout: 60_000 }).toContain("test_a [passed]");
});
