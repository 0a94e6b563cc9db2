// The tests share one window, and each builds on the values that those before it set.
import { existsSync, readFileSync, rmSync } from "node:fs";
import path from "node:path";
import { beforeAll, expect, test, vi } from "vitest";
import { makeProject, writeFiles } from "../support/project";
import { pythons } from "../support/python";
import * as editor from "./harness";

const files = {
  "ferry.yaml": "profiles:\n  smoke:\n    options: { --rate: 9 }\n",
  "conftest.py": `
    import pytest

    def pytest_addoption(parser):
        parser.addoption("--device", required=True, help="The device's name.")
        parser.addoption("--slow", action="store_true", help="Also slow tests.")
        parser.addoption("--mode", choices=["dry", "wet"], default="dry")
        parser.addoption("--rate", type=int, default=1)
        parser.addoption("--port", action="append", default=[])
        parser.addoption("--api-token")
        parser.addini("site", "Where the lab is.", default="north")

    @pytest.fixture
    def lab(pytestconfig):
        """The lab's settings."""
        names = ["device", "slow", "mode", "rate", "port", "api_token"]
        return [*map(pytestconfig.getoption, names), pytestconfig.getini("site")]
    `,
  "test_lab.py": `
    import json

    def test_lab(lab):
        with open("seen.json", "w") as seen:
            json.dump(lab, seen)

    def pytest_generate_tests(metafunc):
        if "port" in metafunc.fixturenames:
            metafunc.parametrize("port", metafunc.config.getoption("port"))

    def test_port(port):
        pass
    `,
};

const title = "Fixtures & Options";
const row = (label: string) =>
  editor.page.locator(".customview-tree .monaco-list-row", { has: editor.page.getByText(label, { exact: true }) });
const shown = (label: string) => async () => (await editor.textsOf(row(label))).join();
const setUp = () => editor.page.locator(".pane", { hasText: "Set Up Ferry" });
const prompt = () => editor.page.locator(".quick-input-widget:visible");
const cursorLine = () =>
  editor.evaluate(({ window: { activeTextEditor: it } }) => it?.document.lineAt(it.selection.active).text);
let root: string;

/** The values that the test gets in the run that `start` causes. */
async function valuesOfRun(start: () => Promise<void>): Promise<unknown> {
  const file = path.join(root, "seen.json");
  rmSync(file, { force: true });
  await start();
  await expect.poll(() => existsSync(file) && readFileSync(file, "utf8")).toMatch(/]$/);
  await expect.poll(editor.statusBar).toEqual(["Tests: local"]);
  return JSON.parse(readFileSync(file, "utf8"));
}

beforeAll(async () => {
  root = makeProject(files);
  const settings = { "ferry.python": pythons.newest, "testing.automaticallyOpenTestResults": "neverOpen" };
  await editor.openFolder(root, { settings });
  await editor.showTests();
  const header = editor.page.locator(".pane-header", { hasText: title });
  await header.waitFor();
  await editor.executeCommand("ferry.definitions.focus");
  await row("--device").waitFor();
  await setUp().waitFor();
  // A list draws only the rows in sight, so the view is dragged taller.
  const { x, y } = (await header.boundingBox())!;
  await editor.page.mouse.move(x + 100, y);
  await editor.page.mouse.down();
  await editor.page.mouse.move(x + 100, 460);
  await editor.page.mouse.up();
});

test("a run asks for a required option, and discovery does not", async () => {
  await expect.poll(editor.ferryLog).toContain("Collected");
  expect(await prompt().count()).toBe(0);
  const values = await valuesOfRun(async () => {
    await editor.clickTestAction("test_lab");
    await expect.poll(() => editor.textsOf(prompt())).toEqual([expect.stringContaining("The device's name.")]);
    await editor.screenshot("required-option");
    await editor.answerInput("--device is required", `bench "2" it's`);
  });
  expect(values).toEqual([`bench "2" it's`, false, "dry", 1, [], null, "north"]);
});

/** VS Code 1.96 loses a click that comes while the view is redrawn, as it is after each new value. */
async function edit(name: string): Promise<void> {
  const open = async () => {
    await row(name).click();
    await prompt().waitFor({ timeout: 5000 });
  };
  await vi.waitFor(open, { timeout: 120_000 });
}

test("options of each kind are edited in the view, and reach discovery", async () => {
  await row("--slow").getByRole("checkbox").click();
  await edit("--mode");
  await editor.pick("wet");
  await expect.poll(shown("--mode")).toContain("= wet");
  await edit("--rate");
  await editor.answerInput("--rate on every target", "fast");
  await prompt().getByText("Give a whole number.").waitFor();
  await editor.answerInput("--rate on every target", "5");
  await expect.poll(shown("--rate")).toContain("= 5");
  await edit("--port");
  await editor.pick("Add a value");
  await editor.answerInput("Add to --port", "usb0");
  await editor.pick("Done");
  await expect.poll(shown("--port")).toContain("usb0");
  await edit("--api-token");
  await prompt().locator("input[type=password]").waitFor();
  await editor.answerInput("--api-token", "hunter2");
  await expect.poll(shown("--api-token")).toContain("= ••••••");
  await edit("site");
  await editor.answerInput("site on every target", "south side");
  await expect.poll(editor.testTree).toContain("test_port[usb0]");
  await editor.screenshot("options");
});

test("Run with Options saves a profile without the secret, and leaves the view's values", async () => {
  const values = await valuesOfRun(async () => {
    await editor.runCommand("Ferry: Run with Options…");
    await editor.pick("--rate");
    await editor.answerInput("--rate for this run", "7");
    await expect.poll(editor.quickPickItems).toContainEqual(expect.stringContaining("= 7"));
    await editor.screenshot("run-with-options");
    await editor.pick("Save as a Profile");
    await editor.answerInput("A name for the profile", "quick");
  });
  expect(values).toEqual([`bench "2" it's`, true, "wet", 7, ["usb0"], "hunter2", "south side"]);
  const config = readFileSync(path.join(root, "ferry.yaml"), "utf8");
  expect(config).toMatch(/quick:[^]*--rate: "7"/);
  expect(config).not.toMatch(/hunter2|token/);
  expect(await shown("--rate")()).toContain("= 5");
});

test("run profiles follow ferry.yaml, and their values win over the view's", async () => {
  writeFiles(root, { "ferry.yaml": "profiles:\n  nightly:\n    options: { --rate: 9 }\n" });
  const values = await valuesOfRun(async () => {
    await expect
      .poll(async () => {
        await editor.page.keyboard.press("Escape");
        await editor.page
          .locator(".test-explorer .monaco-list-row", { hasText: "test_lab.py" })
          .click({ button: "right" });
        await editor.page.getByRole("menuitem", { name: "Run with Options…" }).waitFor();
        await editor.page.getByRole("menuitem", { name: "Execute Using Profile" }).click({ delay: 150 });
        await prompt().getByText("Run", { exact: true }).first().waitFor();
        return (await editor.quickPickItems()).join();
      })
      .toMatch(/^(?!.*smoke)(?=.*Coverage: nightly).*Run: nightly/);
    await editor.pick("Run: nightly");
  });
  expect(values).toMatchObject({ 2: "wet", 3: 9 });
});

test("a fixture is reached from a test, and its lens runs the tests that use it", async () => {
  await editor.openFile("test_lab.py", 3);
  await editor.executeCommand("cursorMove", { to: "right", value: 14 });
  await editor.executeCommand("editor.action.showHover");
  await editor.page.locator(".monaco-hover:visible", { hasText: "The lab's settings." }).waitFor();
  await editor.executeCommand("editor.action.revealDefinition");
  await expect.poll(cursorLine).toBe("def lab(pytestconfig):");
  const lens = editor.page.locator(".codelens-decoration a", { hasText: "1 test" });
  expect(await valuesOfRun(() => lens.click())).toMatchObject({ 3: 5 });
});

test("the view shows what a fixture needs and who uses it", async () => {
  await row("lab").locator(".monaco-tl-twistie").click();
  await row("pytestconfig").waitFor();
  await row("test_lab").click();
  await expect.poll(cursorLine).toBe("def test_lab(lab):");
  await editor.screenshot("fixture-usage");
});

test("a row's label says what its hover does, and a key shows the result at the cursor", async () => {
  expect(await row("--slow").getAttribute("aria-label")).toMatch(/^option, o(n|ff), --slow\. Also slow tests\./);
  await editor.openFile("test_lab.py", 4);
  await editor.page.keyboard.press("Control+;");
  await editor.page.keyboard.press("r");
  await expect.poll(editor.quickPickItems).toEqual([expect.stringMatching(/^test_lab .* on local/)]);
  await editor.page.keyboard.press("Escape");
});

test("Set Up Ferry names what is missing, until nothing is", async () => {
  const usePython = (python: string) =>
    editor.evaluate(
      ({ workspace }, python) => workspace.getConfiguration().update("ferry.python", python, true),
      python,
    );
  const sidebar = () => editor.page.locator(".sidebar").innerText();
  await usePython(path.join(root, "none"));
  await expect.poll(sidebar).toContain("Choose Python…");
  await usePython(pythons.bare);
  await setUp().getByRole("button", { name: "Install pytest…" }).click();
  expect(await editor.answerDialog("Cancel")).toContain(pythons.bare);
  await editor.revealTest(path.basename(root));
  await expect.poll(sidebar).toContain("no local pytest");
  await usePython(pythons.newest);
  await setUp().getByText("stay local").click();
  await expect.poll(sidebar).not.toMatch(/Set Up Ferry|no local/);
});

test("Getting Started has ticked the steps that were taken", async () => {
  await editor.executeCommand("ferry.gettingStarted");
  const step = (id: string) => editor.page.locator(`.getting-started-step[data-step-id$="#${id}"] > .complete`);
  await step("run").waitFor();
  expect(await step("target").count()).toBe(0);
});
