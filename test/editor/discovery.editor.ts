import { renameSync, rmSync, symlinkSync } from "node:fs";
import path from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { dedent, makeProject, writeFiles } from "../support/project";
import { pythons } from "../support/python";
import { noSshd, startSshd } from "../support/sshd";
import { clonedRepositoryTests } from "./clonedRepository";
import * as editor from "./harness";

const monorepo = {
  ".vscode/settings.json": '{ "ferry.python": "" }',
  "api/pytest.ini": "[pytest]\nmarkers = slow\n",
  "api/unit/conftest.py": "",
  "api/unit/test_kinds.py": `
    import unittest, warnings, pytest

    @pytest.mark.slow
    def test_warns():
        warnings.warn("old call")

    @pytest.mark.skip(reason="no card")
    def test_skips(): pass

    @pytest.mark.xfail(reason="bug 7")
    def test_mended(): pass

    class TestParts(unittest.TestCase):
        def test_parts(self):
            for part in (1, 2):
                with self.subTest(part=part):
                    assert part == 1
    `,
  "api/test_random.py": `
    import uuid, pytest

    @pytest.mark.parametrize("key", [uuid.uuid4().hex])
    def test_key(key): pass
    `,
  "jobs/pytest.ini": "[pytest]\npython_functions = check_*\n",
  "jobs/test_old.py": "import sys\ndef check_python(): assert sys.version_info[:2] == (3, 8)\n",
  "jobs/test_gpu.py": `
    import pytest, cluster_only

    @pytest.mark.parametrize("card", cluster_only.CARDS)
    def check_card(card): pass
    `,
};

/** Two pytest roots, each with its own Python, behind a symbolic link. Only the target has `cluster_only`. */
async function makeMonorepo(link: string): Promise<void> {
  const real = makeProject(monorepo);
  symlinkSync(real, link);
  symlinkSync(path.join(pythons.newest, "..", ".."), path.join(real, "api", ".venv"));
  symlinkSync(path.join(pythons.oldest, "..", ".."), path.join(real, "jobs", ".venv"));
  if (noSshd) return;
  const { host, sshConfig } = await startSshd();
  const env = { PYTHONPATH: makeProject({ "cluster_only.py": "CARDS = ['a100']\n" }) };
  const cluster = { type: "ssh", host, sshConfig, python: pythons.newest, env };
  writeFiles(real, { "ferry.yaml": JSON.stringify({ targets: { cluster } }) });
}

describe("in a workspace of several folders", () => {
  let shop: string;
  let mono: string;

  beforeAll(async () => {
    const parent = makeProject({
      "shop/tests/conftest.py": `
        import pytest

        def pytest_addoption(parser):
            parser.addoption("--region", default="eu", choices=["eu", "us"], help="Where to sell.")

        @pytest.fixture(scope="session", autouse=True)
        def till():
            """An open till."""
        `,
      "shop/tests/test_cart.py": `
        import pytest

        class TestCart:
            @pytest.mark.parametrize("text", ["a", "$(bug)"])
            def test_label(self, text):
                pass
        `,
      "lab/test_spark.py": "import pyspark\n\ndef test_job():\n    pass\n",
    });
    shop = path.join(parent, "shop");
    mono = path.join(parent, "mono");
    await makeMonorepo(mono);
    const settings = { "ferry.python": pythons.newest, "testing.automaticallyOpenTestResults": "neverOpen" };
    await editor.openFolder([shop, path.join(parent, "lab"), mono], { settings });
  });

  test("lists folders, files, classes and cases, and keeps the tests whose import is missing", async () => {
    const tree = async () => (await editor.testTree()).replaceAll("\u200b", "");
    const cart = dedent(`
      shop
        tests
          test_cart.py
            TestCart
              test_label
                test_label[a]
                test_label[$(bug)]`);
    await expect.poll(tree).toContain(cart);
    await expect.poll(tree).toContain("lab\n  test_spark.py\n    test_job");
    await editor.revealTest("test_spark.py");
    await expect.poll(() => editor.page.locator(".test-explorer").innerText()).toContain("needs pyspark");
    await editor.screenshot("discovery");
  });

  test("lists fixtures and options, and a click opens the definition", async () => {
    const view = () => editor.viewTree("Fixtures & Options");
    await expect.poll(view).toContain("--region default eu · Where to sell.");
    expect(await view()).toContain("till session · autouse · An open till.");
    await editor.clickViewItem("Fixtures & Options", "till");
    const cursorLine = () =>
      editor.evaluate(({ window: { activeTextEditor: it } }) => it?.document.lineAt(it.selection.active).text);
    await expect.poll(cursorLine).toBe("def till():");
  });

  test("follows unsaved edits, and new, broken, renamed and deleted files", async () => {
    await editor.openFile("tests/test_cart.py", 2);
    await editor.executeCommand("type", { text: "def test_typed(): pass" });
    await expect.poll(editor.testTree).toMatch(/test_typed[^]*test_label\[a]/);

    writeFiles(shop, { "tests/more/test_new.py": "def test_new(): pass\nraise ValueError('no price list')\n" });
    await expect.poll(editor.testTree).toMatch(/test_new.py\n[^]*no price list/);
    await editor.screenshot("collection-error");

    writeFiles(shop, { "tests/more/test_new.py": "def test_new(): pass\nglobals()['test_made'] = lambda: None\n" });
    await expect.poll(editor.testTree).toContain("test_made");
    expect(await editor.testTree()).not.toContain("no price list");

    renameSync(path.join(shop, "tests/more/test_new.py"), path.join(shop, "tests/more/test_moved.py"));
    await expect.poll(editor.testTree).toMatch(/more\n +test_moved.py\n +test_\w+\n +test_\w+\n +test_cart.py/);

    rmSync(path.join(shop, "tests/more"), { recursive: true });
    await expect.poll(editor.testTree).not.toContain("more");
    await editor.executeCommand("workbench.action.files.saveAll");
  });

  test("a linked monorepo runs each root with its own config and Python, and shows reasons and notes", async () => {
    await editor.openFile(path.join(mono, "api/unit/test_kinds.py"));
    await editor.clickTestAction("mono");
    await expect.poll(editor.testTree).toContain("check_python [passed]");
    await expect.poll(editor.lineEnds).toEqual({
      4: expect.stringMatching(/^✓ passed · 1 warning/),
      8: expect.stringMatching(/^○ skipped: no card/),
      11: expect.stringMatching(/^! xpassed: bug 7/),
      14: expect.stringMatching(/^✗ failed · 1 of 2 subtests/),
    });
    expect(await editor.testTree()).toMatch(/test_key\[\w+] \[passed][^]*check_card \[errored]/);
    await editor.screenshot("monorepo");
  });

  test("a saved file is collected alone and a conftest with its folder; results and expansion stay", async () => {
    const collectedAfter = async (files: Record<string, string>) => {
      const before = editor.ferryLog().length;
      const places = () =>
        editor
          .ferryLog()
          .slice(before)
          .match(/(?<=Collected .* from )\S+/g);
      writeFiles(mono, files);
      await expect.poll(places).not.toBeNull();
      return places();
    };
    const file = "api/unit/test_kinds.py";
    const text = `${dedent(monorepo[file])}\ndef test_added(): pass\n`;
    expect(await collectedAfter({ [file]: text })).toEqual([file]);
    expect(await collectedAfter({ "api/unit/conftest.py": "# changed\n" })).toEqual(["api/unit"]);
    expect(await editor.page.locator(".test-explorer .monaco-tl-twistie.collapsed").count()).toBe(0);
    expect(await editor.testTree()).toMatch(/test_warns \[passed][^]*test_parts \[failed]\n +test_added\n/);
  });

  test("a random id keeps the result of the run that saved its file", async () => {
    await editor.openFile(path.join(mono, "api/test_random.py"), 2);
    await editor.executeCommand("type", { text: "# edited" });
    await editor.executeCommand("ferry.runFileLocally");
    await expect.poll(editor.ferryLog).toContain("from api/test_random.py");
    await expect.poll(async () => (await editor.lineEnds())[4]).toMatch(/^✓ passed .* local$/);
    expect((await editor.testTree()).match(/test_key\[.*/g)).toEqual([expect.stringContaining("[passed]")]);
  });

  test.skipIf(noSshd)("a remote run fills in the cases of a file that only the target can import", async () => {
    await editor.openFile(path.join(mono, "jobs/test_gpu.py"));
    await editor.executeCommand("ferry.runFileRemotely");
    await expect.poll(editor.testTree).toMatch(/test_gpu.py \[passed]\n.*\n +check_card\[a100] \[passed]/);
  });

  test("ferry.yaml has diagnostics, hover and completion, and pytest.ini its own language", async () => {
    await editor.openFile(path.join(mono, "api/pytest.ini"));
    expect(await editor.evaluate(({ window }) => window.activeTextEditor?.document.languageId)).toBe("pytest-ini");
    await editor.screenshot("pytest-ini");

    writeFiles(shop, { "ferry.yaml": "profiles:\n  eu:\n    options:\n      --re: eu\npytst: {}\n" });
    await editor.openFile(path.join(shop, "ferry.yaml"), 4);
    const problems = () =>
      editor.evaluate(({ languages }) => languages.getDiagnostics().flatMap(([, all]) => all.map((it) => it.message)));
    await expect.poll(problems).toContain('unknown key "pytst". Did you mean "pytest"?');
    await editor.executeCommand("cursorEnd");
    await editor.executeCommand("cursorHome");
    await editor.executeCommand("editor.action.triggerSuggest");
    await expect
      .poll(() => editor.page.locator(".suggest-widget").allInnerTexts())
      .toContainEqual(expect.stringContaining("--region"));
    await editor.screenshot("ferry-yaml");
    await editor.executeCommand("hideSuggestWidget");
    await editor.executeCommand("cursorTop");
    await editor.executeCommand("editor.action.showHover");
    await expect
      .poll(() => editor.page.locator(".monaco-hover").allInnerTexts())
      .toContainEqual(expect.stringContaining("argument sets"));
    await editor.executeCommand("workbench.action.closeActiveEditor");
    rmSync(path.join(shop, "ferry.yaml"));
  });

  test("marks are tags that filter the explorer", async () => {
    await editor.page.locator(".testing-filter-wrapper .monaco-editor").click();
    await editor.page.keyboard.insertText("@ferry:slow");
    await editor.page.keyboard.press("Enter");
    await expect
      .poll(editor.testTree)
      .toMatch(/^mono.*\n +api.*\n +unit.*\n +test_kinds.py.*\n +test_warns \[passed]$/);
  });
});

describe("in a cloned repository", clonedRepositoryTests);
