import { beforeAll, describe, expect, test } from "vitest";
import { debugpyPython } from "../run/debug/python";
import { makeProject } from "../support/project";
import { noSshd, startSshd } from "../support/sshd";
import * as editor from "./harness";

const files = {
  "price.py": "def total(items):\n    amount = sum(items)\n    return amount\n",
  "test_price.py": `
    import os
    from price import total

    def test_place():
        place = os.environ["PLACE"]
        found = total([1, 2])
        assert found == 4
    `,
};

const patiently = { timeout: 120_000 };
const text = (selector: string) => async () =>
  (await editor.page.locator(selector).allInnerTexts()).join(" ").replace(/\s+/g, " ");
const stack = text(".debug-call-stack");

/** The editor leaves the scopes closed if the view opens only after the pause. */
async function variables(): Promise<string> {
  const closed = editor.page.locator('.debug-variables [aria-expanded="false"]', { hasText: "Locals" });
  await closed.evaluateAll((rows) => {
    for (const row of rows)
      row.querySelector(".monaco-tl-twistie")?.dispatchEvent(new MouseEvent("click", { bubbles: true, detail: 1 }));
  });
  return text(".debug-variables")();
}

const isDebugging = () => editor.evaluate((vscode) => vscode.debug.activeDebugSession !== undefined);

describe.skipIf(noSshd)("debugging over SSH", () => {
  beforeAll(async () => {
    const { host, sshConfig } = await startSshd();
    const lab = { type: "ssh", host, sshConfig, python: debugpyPython(), env: { PLACE: "lab" } };
    const root = makeProject({ ...files, "ferry.yaml": JSON.stringify({ targets: { lab } }) });
    const settings = { "ferry.python": debugpyPython(), "debug.openDebug": "openOnDebugBreak" };
    await editor.openFolder(root, { settings });
    await editor.openFile("test_price.py", 6);
    await editor.revealTest("test_place");
    await editor.runCommand("Ferry: Select Target");
    await editor.pick(/^\s*lab/);
    await editor.openFile("test_price.py", 6);
    await editor.executeCommand("editor.debug.action.toggleBreakpoint");
  });

  test("stops at a breakpoint, steps, stops at the failure and reports the result", async () => {
    await editor.clickTestAction("test_place", "Debug Test");
    await expect.poll(stack, patiently).toMatch(/test_place test_price.py 6/);
    await expect.poll(variables).toMatch(/place = 'lab'/);
    await editor.screenshot("debug-breakpoint");

    await editor.executeCommand("workbench.action.debug.stepInto");
    await expect.poll(stack).toMatch(/total price.py 2/);
    const shown = () => editor.evaluate((vscode) => vscode.window.activeTextEditor?.document.uri.scheme);
    await expect.poll(shown).toBe("file");

    await editor.executeCommand("workbench.action.debug.continue");
    await expect.poll(text(".exception-widget")).toContain("assert 3 == 4");
    await expect.poll(variables).toMatch(/found = 3/);
    await editor.screenshot("debug-failure");

    await editor.executeCommand("workbench.action.debug.continue");
    await expect.poll(isDebugging).toBe(false);
    await expect.poll(editor.testTree).toContain("test_place [failed]");
  });

  test("ending the session stops the run", async () => {
    await editor.clickTestAction("test_place", "Debug Test");
    await expect.poll(stack, patiently).toMatch(/test_place test_price.py 6/);
    await editor.executeCommand("workbench.action.debug.stop");
    await expect.poll(isDebugging).toBe(false);
    await expect.poll(editor.statusBar).toEqual(["Tests: lab"]);
  });
});
