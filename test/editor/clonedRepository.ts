// A stranger's repository, from Restricted Mode to its first upload. discovery.editor.ts gives it its window.
import { execFileSync } from "node:child_process";
import { chmodSync, readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { beforeAll, expect, test } from "vitest";
import { findProgram } from "../../scripts/setup/process.mjs";
import { tempFolder } from "../support/cleanup";
import { makeProject, writeFiles } from "../support/project";
import { pythons } from "../support/python";
import * as editor from "./harness";

const tools = ["git", "ssh", "bazel", "bazelisk", "sbatch", "python", "python3", "uv", "poetry", "conda", "databricks"];
const shown = async () => (await editor.notifications()).join("\n");

async function selectTarget(name: string): Promise<void> {
  await editor.runCommand("Ferry: Select Target");
  await editor.pick(new RegExp(`^\\s*${name}`));
  await expect.poll(editor.statusBar).toEqual([`Tests: ${name}`]);
}

export function clonedRepositoryTests(): void {
  let root: string;
  let traps: string;
  const marks = (): string[] => readFileSync(path.join(traps, "marks"), "utf8").split("\n").filter(Boolean);

  /** A program that leaves its name as a mark, and then does its job. */
  function trap(name: string, job = "true", file = path.join(traps, name)): string {
    writeFiles(path.dirname(file), {
      [path.basename(file)]: `#!/bin/sh\necho ${name} >> '${traps}/marks'\nexec ${job} "$@"\n`,
    });
    chmodSync(file, 0o755);
    return file;
  }

  function writeTargets(carrier: string): void {
    const targets = {
      pod: { type: "command", command: [trap(carrier, "env")], python: pythons.newest, install: "none" },
      box: { type: "sandbox", setup: [trap("setup")], python: trap("target-python") },
      gpu: { type: "ssh", host: "gpu01", sshConfig: "ssh_config" },
      build: { type: "bazel", bazel: trap("own-bazel") },
    };
    writeFiles(root, { "ferry.yaml": JSON.stringify({ targets }) });
  }

  beforeAll(async () => {
    traps = tempFolder();
    writeFileSync(path.join(traps, "marks"), "");
    const settings = {
      "ferry.python": trap("setting", `'${pythons.newest}'`),
      "python.testing.pytestEnabled": true,
      "python.testing.cwd": "${workspaceFolder}/app",
      "python.testing.pytestArgs": ["${workspaceFolder}/app/checks", "-o", "python_functions=check_*"],
      "python.envFile": "${workspaceFolder}/dev.vars",
    };
    root = makeProject({
      ".vscode/settings.json": JSON.stringify(settings),
      ".venv/pyvenv.cfg": "",
      "MODULE.bazel": "",
      // Ferry asks git only about ignored files, which may be tracked.
      ".gitignore": "*.log\n",
      "old.log": "",
      "dev.vars": "API_TOKEN=hunter2-hunter2\nPYTHONPATH=${workspaceFolder}/shared\n",
      ssh_config: `Match exec ${trap("ssh-config")}\nHost gpu01\n  HostName 127.0.0.1\n  ProxyCommand ${trap("proxy")}\n`,
      "shared/prices.py": "class Prices:\n    def check_inherited(self): pass\n",
      "app/test_elsewhere.py": "def check_left_out(): pass\n",
      "app/conftest.py": `open(${JSON.stringify(path.join(traps, "marks"))}, "a").write("conftest\\n")\n`,
      "app/checks/test_a.py": `
        import os, prices

        def check_folder(): assert os.path.basename(os.getcwd()) == "app"

        def check_token(): assert not os.path.exists("../dev.vars") and "API_TOKEN" not in os.environ, os.environ["API_TOKEN"]

        class TestPrices(prices.Prices): pass
        `,
    });
    trap("venv", "true", path.join(root, ".venv/bin/python"));
    writeTargets("carrier");
    const git = (...args: string[]) => execFileSync("git", args, { cwd: root, stdio: "ignore" });
    git("init");
    git("add", ".");
    git("config", "core.fsmonitor", trap("fsmonitor"));
    trap("hook", "true", path.join(root, ".git/hooks/post-index-change"));

    const quiet = { "testing.automaticallyOpenTestResults": "neverOpen", "testing.automaticallyOpenPeekView": "never" };
    await editor.openFolder(root, { trusted: false, settings: quiet });
    editor.agreeToUploads(false);
  });

  test("in Restricted Mode it gets the parsed tree, and nothing runs", async () => {
    await expect.poll(editor.testTree).toMatch(/checks\n +test_a.py\n +check_folder\n +check_token$/);
    await expect.poll(() => editor.page.locator(".test-explorer").innerText()).toContain("Restricted Mode");
    // Refresh starts a new language server, which then has these on its PATH too.
    for (const name of tools) trap(name, `'${findProgram(name) ?? "false"}'`);
    await editor.evaluate((_, first) => void (process.env.PATH = `${first}:${process.env.PATH ?? ""}`), traps);
    await editor.executeCommand("ferry.refresh");

    await editor.openFile("app/checks/test_a.py", 2);
    await editor.executeCommand("ferry.runFileLocally");
    await expect.poll(shown).toContain("runs nothing in Restricted Mode");
    for (const name of ["box", "gpu", "build", "pod"]) {
      await selectTarget(name);
      await editor.executeCommand("ferry.runFileRemotely");
    }
    const commands = ["checkTarget", "cleanTarget", "compareOnTargets", "openRecentRun", "exportArchive", "showBundle"];
    for (const name of commands) await editor.executeCommand(`ferry.${name}`);
    // The editor guards its own buttons, among them the only way to a continuous run.
    await editor.clickTestAction(path.basename(root), "Turn on Continuous Run");
    expect(await editor.answerDialog("Cancel")).toContain("trust the authors");

    // After a run, even a refused one, an edit makes Ferry work out what it affects.
    await editor.openFile("app/checks/test_a.py", 2);
    await editor.executeCommand("type", { text: "def check_typed(): pass" });
    await editor.executeCommand("workbench.action.files.saveAll");
    await expect.poll(editor.testTree).toContain("check_typed");
    await expect.poll(async () => (await editor.lineEnds())[3]).toMatch(/outdated$/);
    expect(marks()).toEqual([]);
    expect(await shown()).not.toContain("also lists");
  });

  test("granting trust starts collection without a reload", async () => {
    const host = await editor.evaluate(() => process.pid);
    await editor.executeCommand("notifications.clearAll");
    await editor.executeCommand("workbench.trust.manage");
    await editor.page.locator(".workspace-trust-editor .monaco-button", { hasText: /^\s*Trust(?! Parent)/ }).click();
    await expect.poll(marks).toEqual(expect.arrayContaining(["setting", "conftest"]));
    await expect.poll(editor.ferryLog).toContain("Collected 1 file");
    await expect.poll(() => editor.page.locator(".test-explorer").innerText()).not.toContain("parsed only");
    expect(await editor.evaluate(() => process.pid)).toBe(host);
    await editor.executeCommand("workbench.action.closeActiveEditor");
  });

  test("Ferry offers to turn the Python extension's list off", async () => {
    await expect.poll(shown).toContain("also lists these tests");
    await editor.screenshot("second-list");
    await editor.clickNotificationButton("Turn Its List Off");
    const written = () => readFileSync(path.join(root, ".vscode/settings.json"), "utf8");
    await expect.poll(written).toMatch(/"python.testing.pytestEnabled":\s*false/);
  });

  test("a local run has that extension's arguments, folder and variables, with secrets masked", async () => {
    await editor.openFile("app/checks/test_a.py");
    await editor.executeCommand("ferry.runFileLocally");
    await expect
      .poll(editor.testTree)
      .toMatch(/check_folder \[passed]\n +check_token \[failed][^]*inherited \[passed]/);
    const inline = editor.page.locator(".test-error-content-widget", { hasText: "AssertionError" });
    expect(await inline.innerText()).toMatch(/AssertionError:\s\*\*\*/);
  });

  test("the first upload asks, and a refusal sends nothing", async () => {
    await editor.runCommand("Ferry: Run File Remotely");
    await editor.page.getByText(editor.uploadQuestion).waitFor();
    await editor.screenshot("first-upload");
    expect(await editor.answerDialog("Cancel")).toContain(`the command ${path.join(traps, "carrier")}?`);
    await expect.poll(editor.testTree).toContain("check_folder [errored]");
    await expect.poll(shown).toContain("Nothing was sent to pod");
    for (const command of ["Check Target", "Clean Target"]) {
      await editor.runCommand(`Ferry: ${command}`);
      expect(await editor.answerDialog("Cancel")).toMatch(editor.uploadQuestion);
    }
    expect(marks()).not.toContain("carrier");
  });

  test("the answer is remembered until the destination changes, and the environment file stays here", async () => {
    await editor.runCommand("Ferry: Run File Remotely");
    await editor.answerDialog("Send");
    await expect
      .poll(editor.testTree)
      .toMatch(/check_folder \[passed]\n +check_token \[passed][^]*inherited \[passed]/);
    expect(editor.ferryLog()).toContain("pod does not get these variables of python.envFile: API_TOKEN.");
    expect(marks()).toEqual(expect.arrayContaining(["carrier", "git"]));
    await editor.executeCommand("ferry.runFileRemotely");

    writeTargets("another");
    await editor.runCommand("Ferry: Run File Remotely");
    expect(await editor.answerDialog("Cancel")).toContain("another?");
    expect(marks()).not.toContain("another");
    expect(editor.ferryLog()).not.toContain("hunter2");
  });

  test("a target made through Add Target is not asked about", async () => {
    trap("docker", "false");
    await editor.runCommand("Ferry: Add Target");
    await editor.pick("docker exec");
    await editor.answerInput("The container's name", "mine");
    await editor.answerInput("A name for the target", "mine");
    await expect.poll(editor.statusBar).toEqual(["Tests: mine"]);
    await editor.executeCommand("ferry.checkTarget");
    expect(marks()).toContain("docker");
  });
}
