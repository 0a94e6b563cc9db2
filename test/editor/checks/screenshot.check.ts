// npm run screenshot: takes the README's picture, of the example after a coverage run over SSH with one failure.
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { root } from "../../../scripts/setup/process.mjs";
import { tempFolder } from "../../support/cleanup";
import { writeFiles } from "../../support/project";
import { pythons } from "../../support/python";
import { startSshd } from "../../support/sshd";
import * as editor from "../harness";

test("takes media/screenshot.png", async () => {
  const project = path.join(tempFolder(), "greenhouse");
  cpSync(path.join(root, "examples", "greenhouse"), project, { recursive: true });
  const vents = path.join(project, "src", "greenhouse", "vents.py");
  writeFileSync(vents, readFileSync(vents, "utf8").replace("DAMP = 90.0", "DAMP = 99.0"));
  const { host, sshConfig } = await startSshd();
  const lab = { type: "ssh", host, sshConfig, python: pythons.newest };
  writeFiles(project, { "ferry.yaml": JSON.stringify({ targets: { lab } }) });

  await editor.page.setViewportSize({ width: 1280, height: 860 });
  const settings = {
    "ferry.python": pythons.newest,
    "workbench.colorTheme": "Dark Modern",
    "testing.automaticallyOpenTestResults": "neverOpen",
    "testing.automaticallyOpenPeekView": "never",
    "testing.coverageToolbarEnabled": false,
    "editor.stickyScroll.enabled": false,
    "breadcrumbs.enabled": false,
  };
  await editor.openFolder(project, { settings });
  await expect.poll(editor.testTree, { timeout: 120_000 }).toContain("70F");
  await editor.clickStatusBar();
  await expect.poll(editor.statusBar).toEqual(["Tests: lab"]);
  await editor.openFile("tests/test_vents.py", 9);
  await editor.clickExplorerAction("Run Tests with Coverage");
  await expect.poll(editor.ferryLog, { timeout: 120_000 }).toMatch(/1 failed.* on lab/);

  await expect.poll(async () => (await editor.lineEnds())[14]).toContain("failed");
  await editor.executeCommand("revealLine", { lineNumber: 8, at: "top" });
  await editor.executeCommand("workbench.action.newGroupBelow");
  await editor.openFile("src/greenhouse/vents.py", 21);
  await editor.executeCommand("revealLine", { lineNumber: 12, at: "top" });
  await editor.executeCommand("testing.toggleInlineCoverage");
  await expect.poll(editor.coverageMarks).toMatchObject({ 23: "miss" });
  await editor.viewTree("Fixtures & Options");
  await editor.executeCommand("notifications.clearAll");
  await editor.page.locator(".test-error-content-widget:visible").waitFor();
  await editor.page.mouse.move(900, 800);
  await editor.page.screenshot({ path: path.join(root, "media", "screenshot.png") });
});
