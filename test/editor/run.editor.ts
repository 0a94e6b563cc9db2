// The tests share one window and build on each other's results, in the order of a user's first session.
import { existsSync, readFileSync, rmSync } from "node:fs";
import path from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { extended } from "../support/extended";
import { freePort } from "../support/port";
import { makeProject, writeFiles } from "../support/project";
import { pythons } from "../support/python";
import { noSshd, startSshd } from "../support/sshd";
import * as editor from "./harness";

const files = {
  ".gitignore": "*.flag\n",
  "pytest.ini": "[pytest]\npythonpath = .\n",
  "price.py": `
    def total(items, member=False):
        amount = sum(items)
        if member:
            amount -= 1
        return amount
    `,
  "test_price.py": `
    import os, pytest
    from price import total

    def test_sum():
        assert total([1, 2]) == 3

    def test_place():
        place = os.environ.get("PLACE", "home")
        assert place == "home"

    @pytest.mark.xfail(reason="no rounding yet")
    def test_rounding():
        assert total([0.1, 0.2]) == 0.3
    `,
  "test_wait.py": `
    import os, time

    def test_quick():
        pass

    def test_waits():
        with open("pid.flag", "w") as flag:
            flag.write(str(os.getpid()))
        while not os.path.exists("go.flag"):
            time.sleep(0.05)

    def test_last():
        pass
    `,
};

const lineEnd = (line: number) => async () => (await editor.lineEnds())[line];
const status = async () => (await editor.statusBar()).join();
const faded = async (name: string) =>
  (await editor.page.locator(".test-explorer .monaco-list-row", { hasText: name }).locator(".retired").count()) > 0;
const cursor = () =>
  editor.evaluate(({ window: { activeTextEditor: it } }) => [it?.document.fileName, it?.selection.active.line]);

async function selectTarget(name: string): Promise<void> {
  await editor.runCommand("Ferry: Select Target");
  await editor.pick(new RegExp(`^\\s*${name}`));
  await expect.poll(status).toBe(`Tests: ${name}`);
}

describe.skipIf(noSshd)("running tests", () => {
  let root: string;
  /** As Python source. A target's own tree does not see files that are written during its run. */
  const flag = (name: string): string => JSON.stringify(path.join(root, `${name}.flag`));

  beforeAll(async () => {
    const [open, locked] = [await startSshd(), await startSshd({ passphrase: "open sesame", unknownHostKey: true })];
    const ssh = { type: "ssh", python: pythons.newest };
    const targets = {
      lab: { ...ssh, host: open.host, sshConfig: open.sshConfig, env: { PLACE: "lab" } },
      split: { type: "sandbox", shards: 2 },
      vault: { ...ssh, host: locked.host, sshConfig: locked.sshConfig },
      gone: { ...ssh, host: "gone", sshConfig: "ssh_config" },
    };
    const lines = Object.entries(targets).map(([name, target]) => `  ${name}: ${JSON.stringify(target)}\n`);
    root = makeProject({
      ...files,
      "ferry.yaml": `# Our machines\ntargets:\n${lines.join("")}`,
      ssh_config: `Host gone\n  HostName 127.0.0.1\n  Port ${await freePort()}\n`,
    });
    const settings = { "ferry.python": pythons.newest, "testing.automaticallyOpenTestResults": "neverOpen" };
    await editor.openFolder(root, { settings });
    await editor.showTests();
  });

  test("the gutter's button runs one test on this machine", async () => {
    await editor.openFile("test_price.py");
    await editor.clickGutter(7);
    await expect.poll(editor.gutter).toEqual({ 4: "run", 7: "passed", 12: "run" });
    await expect.poll(lineEnd(7)).toMatch(/^✓ passed · <?\d+ ms · local$/);
  });

  test("the same buttons follow the status bar to an SSH target, and a disagreement shows", async () => {
    await editor.clickStatusBar();
    await editor.pick(/^\s*lab/);
    await expect.poll(status).toBe("Tests: lab");
    await editor.clickTestAction("test_price.py");
    await expect.poll(editor.gutter).toEqual({ 4: "passed", 7: "failed", 12: "skipped" });
    await expect.poll(lineEnd(7)).toMatch(/^✗ failed · .* · lab · but passed on local$/);
    await expect.poll(lineEnd(12)).toMatch(/^○ xfailed: no rounding yet/);
    await expect.poll(() => editor.page.locator(".test-error-content-widget").innerText()).toMatch(/lab.*home/);

    await editor.page.locator(".test-error-content-widget .inner").click();
    await expect.poll(() => editor.page.locator(".zone-widget .editor.modified").innerText()).toContain("lab");
    await editor.screenshot("diff");
    await editor.executeCommand("editor.closeTestPeek");
  });

  test("remote coverage marks the local file, by test too, and can be exported", async () => {
    await editor.clickTestAction("test_sum", "Run Test with Coverage");
    await expect.poll(() => editor.viewTree("Test Coverage")).toContain("price.py");
    await editor.openFile("price.py");
    await editor.executeCommand("testing.toggleInlineCoverage");
    await expect.poll(editor.coverageMarks).toMatchObject({ 1: "hit", 2: "hit", 4: "miss", 5: "hit" });
    await editor.screenshot("coverage");

    await editor.runCommand("Test: Filter Coverage by Test");
    await editor.pick("test_sum");
    await expect.poll(editor.coverageMarks).toMatchObject({ 1: "miss", 2: "hit" });

    const report = path.join(root, "report.lcov");
    await editor.runCommand("Ferry: Export Coverage");
    await editor.pick("LCOV");
    // The save dialog overwrites its box once it has listed the folder.
    await expect.poll(editor.quickPickItems).toContain("price.py");
    await editor.answerInput("Export Coverage", report);
    await expect.poll(editor.notifications).toContain("Coverage was written to report.lcov.");
    expect(readFileSync(report, "utf8")).toContain("DA:4,0");
    await editor.executeCommand("testing.coverage.close");
  });

  test("results follow an edit and fade, and a run saves the file first", async () => {
    await editor.openFile("test_price.py", 3);
    await editor.executeCommand("type", { text: "os.environ['PLACE'] = 'home'\n" });
    await expect.poll(lineEnd(8)).toMatch(/^✗ failed · .* · lab · outdated$/);
    await editor.runCommand("Ferry: Rerun Failed Tests");
    await expect.poll(lineEnd(8)).toMatch(/^✓ passed · .* · lab$/);
    expect(await lineEnd(5)()).toMatch(/outdated$/);
  });

  test("an unreachable host gives one message, and an earlier pass does not stay green", async () => {
    await editor.executeCommand("notifications.clearAll");
    await selectTarget("gone");
    await editor.clickTestAction("test_price.py");
    await expect.poll(editor.gutter).toEqual({ 5: "error", 8: "error", 13: "error" });
    await expect.poll(lineEnd(5)).toBe("○ not run · gone");
    await expect.poll(editor.inlineMessages).toMatchObject({ 5: expect.stringMatching(/^Not run: .*refused/i) });
    await expect.poll(editor.coveredLineEnds).toEqual([]);
    await expect.poll(editor.notifications).toEqual([expect.stringMatching(/refused/i)]);
    await editor.screenshot("unreachable");
    await editor.executeCommand("notifications.clearAll");
  });

  test("ssh's questions appear as prompts, and the passphrase is masked", async () => {
    await selectTarget("vault");
    await editor.openFile("test_price.py", 6);
    await editor.runCommand("Ferry: Run Test at Cursor Remotely");
    expect(await editor.answerDialog("Yes")).toContain("fingerprint");
    await editor.page.locator(".quick-input-box input[type=password]").waitFor();
    await expect.poll(status).toBe("Tests: vault · connecting");
    await editor.answerInput(/passphrase/i, "open sesame");
    await expect.poll(lineEnd(5)).toMatch(/^✓ passed · .* · vault$/);
  });

  test("a second run waits for the first", async () => {
    await editor.clickStatusBar();
    await expect.poll(status).toBe("Tests: local");
    await editor.clickTestAction("test_wait.py");
    await editor.clickTestAction("test_sum");
    await expect.poll(status).toBe("Tests: local · running 1/3 · 1 queued");
    writeFiles(root, { "go.flag": "" });
    await expect.poll(editor.testTree).toMatch(/test_sum \[passed][^]*test_wait.py \[passed]/);
    await expect.poll(status).toBe("Tests: local");
  });

  test("Stop ends pytest, and neither the unfinished tests nor their file show green", async () => {
    for (const flag of ["go.flag", "pid.flag"]) rmSync(path.join(root, flag));
    await editor.openFile("test_wait.py");
    await editor.runCommand("Ferry: Run File Locally");
    await expect.poll(() => Number(readFileSync(path.join(root, "pid.flag"), "utf8"))).toBeGreaterThan(0);
    await expect.poll(lineEnd(3)).toMatch(/passed/);
    await editor.clickExplorerAction("Cancel Test Run");
    await expect.poll(editor.gutter).toEqual({ 3: "passed", 6: "error", 12: "error" });
    await expect.poll(editor.inlineMessages).toMatchObject({ 12: expect.stringMatching(/^Not run: .*stopped/i) });
    expect(await editor.testTree()).toContain("test_wait.py [errored]");
    const pid = Number(readFileSync(path.join(root, "pid.flag"), "utf8"));
    await expect.poll(() => existsSync(`/proc/${pid}/cwd`)).toBe(false);
  });

  test("a hidden test is left out of its file's run", async () => {
    const row = editor.page.locator(".test-explorer .monaco-list-row", { hasText: "test_waits" });
    await row.click({ button: "right" });
    await editor.page.getByRole("menuitem", { name: "Hide Test" }).hover();
    await editor.page.keyboard.press("Enter");
    await editor.clickTestAction("test_wait.py");
    await expect.poll(lineEnd(12)).toMatch(/^✓ passed/);
    expect(await lineEnd(6)()).toMatch(/^○ not run/);
  });

  test("the eye runs what a save affects on the status bar's target, and other results stay current", async () => {
    writeFiles(root, {
      "tax.py": "rate = 1\n",
      "test_tax.py": "import tax\ndef test_rate(): assert tax.rate == 1\n",
      "test_apart.py": "def test_alone(): pass\n",
    });
    await selectTarget("local");
    await editor.openFile("test_apart.py");
    await editor.clickGutter(1);
    await expect.poll(lineEnd(1)).toMatch(/^✓ passed · .* · local$/);
    await editor.openFile("test_tax.py");
    await editor.clickGutter(2);
    await expect.poll(lineEnd(2)).toMatch(/^✓ passed · .* · local$/);

    await editor.clickTestAction(path.basename(root), "Turn on Continuous Run");
    await expect.poll(editor.ferryLog).toContain("Watching");
    await selectTarget("lab");
    await editor.openFile("tax.py", 2);
    await editor.executeCommand("type", { text: "rate = 2" });
    await editor.openFile("test_tax.py");
    await expect.poll(lineEnd(2)).toMatch(/outdated$/);
    await editor.executeCommand("workbench.action.files.saveAll");
    await expect.poll(lineEnd(2)).toMatch(/^✗ failed · .* · lab$/);
    await editor.screenshot("continuous");
    await editor.openFile("test_apart.py");
    await expect.poll(lineEnd(1)).toMatch(/^✓ passed · .* · local$/);
    await editor.executeCommand("testing.stopContinuousRun");
  });

  test("Compare on Targets shows what differs, keeps the worst state, and links to the test", extended, async () => {
    writeFiles(root, {
      "test_where.py": `
        import os, pytest
        place = os.environ.get("PLACE", "home")
        def test_alike(): pass
        def test_at_lab(): assert place == "lab"
        @pytest.mark.parametrize("name", [place])
        def test_named(name): pass
        `,
    });
    await editor.openFile("test_where.py");
    await editor.revealTest("test_where.py");
    await editor.page
      .locator(".test-explorer .monaco-list-row", { hasText: "test_where.py" })
      .click({ button: "right" });
    await editor.page.getByRole("menuitem", { name: "Compare on Targets" }).hover();
    await editor.page.keyboard.press("Enter");
    await editor.page.locator(".quick-input-widget").getByRole("button", { name: "OK" }).click();
    const text = () =>
      editor.evaluate(({ workspace }) =>
        workspace.textDocuments.find(({ uri }) => uri.scheme === "ferry-comparison")?.getText(),
      );
    await expect.poll(text).toMatch(/^3 of 4 tests differ between local and lab.\n/);
    expect(await text()).toContain("failed   passed   test_where.py::test_at_lab\n");
    expect(await text()).toContain("missing  passed   test_where.py::test_named[lab]\n");
    await expect.poll(editor.gutter).toEqual({ 3: "passed", 4: "failed", 6: "error" });
    await expect.poll(lineEnd(4)).toMatch(/^✗ failed · .* · local · but passed on lab$/);
    await editor.screenshot("comparison");
    // VS Code 1.96 draws a link anew under the pointer, which Playwright would take for another element.
    const link = editor.page.locator(".detected-link", { hasText: "test_at_lab" });
    await link.click({ modifiers: ["Control"], force: true });
    await expect.poll(cursor).toEqual([path.join(root, "test_where.py"), 3]);
    await editor.executeCommand("workbench.action.editorLayoutSingle");
  });

  test("the status bar counts shards, and one click reruns a lost shard's unfinished tests", extended, async () => {
    const loses = `
      import os, signal, time
      def test_before(): pass
      def test_loses():
          if not os.path.exists(${flag("kept")}):
              while not os.path.exists(${flag("lose")}): time.sleep(0.05)
              os.kill(os.getppid(), signal.SIGKILL)
              os._exit(1)
      def test_after(): pass
      `;
    const stays = "def test_one(): pass\ndef test_two(): pass\ndef test_three(): pass\n";
    writeFiles(root, { "halves/test_loses.py": loses, "halves/test_stays.py": stays });
    await selectTarget("split");
    await editor.openFile("halves/test_loses.py");
    await expect.poll(editor.testTree).toContain("halves");
    await editor.clickTestAction("halves");
    await expect.poll(status).toBe("Tests: split · running 4/6 · 1/2 shards done");
    writeFiles(root, { "lose.flag": "" });
    await expect.poll(editor.gutter).toEqual({ 2: "passed", 3: "error", 8: "error" });
    await expect.poll(editor.inlineMessages).toMatchObject({ 8: expect.stringMatching(/^Not run: Ferry lost shard/) });
    await editor.screenshot("lost-shard");
    writeFiles(root, { "kept.flag": "" });
    await editor.clickNotificationButton("Rerun 2 Unfinished Tests");
    await expect.poll(editor.gutter).toEqual({ 2: "passed", 3: "passed", 8: "passed" });
    await expect.poll(editor.ferryLog).toMatch(/ 2 passed on split/);
    await selectTarget("lab");
  });

  test("Check Target logs each step, and Clean Target asks before it removes Ferry's files", extended, async () => {
    const shown = async () => (await editor.notifications()).join("\n");
    await editor.runCommand("Ferry: Check Target");
    await expect.poll(shown).toMatch(/ is ready\./);
    await expect.poll(editor.ferryLog).toMatch(/reach ok[^]*Python ok[^]*disk [^]*installer [^]*pytest ok/);
    await editor.runCommand("Ferry: Clean Target");
    expect(await editor.answerDialog("Remove")).toContain("Remove Ferry's files on");
    await expect.poll(shown).toMatch(/Removed .* from .*pytest-ferry/);
    await editor.executeCommand("notifications.clearAll");
  });

  test("Add Target offers the user's SSH hosts and keeps ferry.yaml's comments", async () => {
    writeFiles(editor.editorHome, { ".ssh/config": "Host gpu01\n  HostName 127.0.0.1\n" });
    await editor.runCommand("Ferry: Add Target");
    await editor.pick("SSH");
    await editor.pick("gpu01");
    await editor.answerInput("A name for the target", "gpu");
    await expect.poll(status).toBe("Tests: gpu");
    expect(readFileSync(path.join(root, "ferry.yaml"), "utf8")).toMatch(/^# Our machines\n[^]*gpu:[^]*host: gpu01/);

    await editor.executeCommand("ferry.showBundle");
    const shown = await editor.evaluate(({ window }) => window.activeTextEditor?.document.getText());
    expect(shown).toMatch(/B {2}price.py\n[^]*Left out:[^]*pid.flag/);
  });

  test(
    "a remote run outlives a reload, and its results are outdated where the code has changed",
    extended,
    async () => {
      writeFiles(root, {
        "long/test_edited.py": "def test_early(): pass\n",
        "long/test_long.py": `
        import os, time
        def test_first(): pass
        def test_lasts():
            while not os.path.exists(${flag("end")}): time.sleep(0.05)
        `,
      });
      await selectTarget("lab");
      await editor.openFile("long/test_long.py");
      await expect.poll(editor.testTree).toContain("long");
      await editor.clickTestAction("long", "Run Test with Coverage");
      await expect.poll(status).toBe("Tests: lab · running 2/3");
      writeFiles(root, { "long/test_edited.py": "# moved\ndef test_early(): assert False\n" });

      await editor.reload();
      await expect.poll(status).toBe("Tests: lab · running 2/3");
      await editor.openFile("long/test_edited.py");
      await expect.poll(lineEnd(2)).toMatch(/^✓ passed · .* · lab · outdated$/);
      await editor.revealTest("test_early");
      await editor.screenshot("reattached");
      await expect.poll(() => faded("test_early")).toBe(true);
      writeFiles(root, { "end.flag": "" });
      await editor.openFile("long/test_long.py");
      await expect.poll(lineEnd(3)).toMatch(/^✓ passed · .* · lab$/);
      await expect.poll(() => editor.viewTree("Test Coverage")).toContain("price.py");
      await editor.revealTest("test_lasts");
      expect(await faded("test_lasts")).toBe(false);
    },
  );

  test("Open Recent Run shows an earlier run with its coverage", extended, async () => {
    await editor.executeCommand("testing.coverage.close");
    await editor.runCommand("Ferry: Open Recent Run");
    await expect
      .poll(editor.quickPickItems)
      .toContainEqual(expect.stringMatching(/^long ?lab · with coverage 3 passed/));
    await editor.screenshot("recent-runs");
    await editor.page.keyboard.type("with coverage");
    await editor.pick("test_sum");
    await editor.openFile("test_price.py");
    await expect.poll(lineEnd(5)).toMatch(/^✓ passed · .* · lab · outdated$/);
    await expect.poll(() => editor.viewTree("Test Coverage")).toContain("price.py");
    await editor.openFile("price.py");
    await editor.screenshot("reopened");
    await editor.revealTest("test_sum");
    expect(await faded("test_sum")).toBe(true);
    await editor.revealTest("test_lasts");
    expect(await faded("test_lasts")).toBe(false);
    await expect.poll(editor.coverageMarks).toMatchObject({ 2: "hit", 4: "miss" });
    await editor.executeCommand("testing.coverage.close");
    await editor.executeCommand("notifications.clearAll");
  });

  test("a broken ferry.yaml gives one message whose button opens the line", async () => {
    writeFiles(root, { "ferry.yaml": "targets:\n  gpu:\n    type: ssh\n    hots: gpu01\n" });
    await editor.clickTestAction("test_sum");
    await editor.clickNotificationButton("Open ferry.yaml");
    // Just after a reload the editor may miss the write and show the old text, so the line's number counts.
    await expect.poll(cursor).toEqual([path.join(root, "ferry.yaml"), 3]);
  });
});
