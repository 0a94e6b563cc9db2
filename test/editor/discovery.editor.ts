import { existsSync, renameSync, rmSync } from "node:fs";
import path from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { dedent, makeProject, writeFiles } from "../support/project";
import { pythons } from "../support/python";
import * as editor from "./harness";

describe("in a workspace of two folders", () => {
  let shop: string;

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
    await editor.openFolder([shop, path.join(parent, "lab")], { settings: { "ferry.python": pythons.newest } });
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
    await expect.poll(() => editor.page.locator(".test-explorer").innerText()).toContain("needs pyspark");
    await editor.screenshot("discovery");
  });

  test("lists fixtures and options, and a click opens the definition", async () => {
    const view = () => editor.viewTree("Fixtures & Options");
    await expect.poll(view).toContain("--region = eu · eu | us · Where to sell.");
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
});

test("an untrusted workspace gets the parsed tree, and nothing runs", async () => {
  const root = makeProject({ "conftest.py": "open('ran', 'w').close()\n", "test_a.py": "def test_a(): pass\n" });
  await editor.openFolder(root, { trusted: false, settings: { "ferry.python": pythons.newest } });
  await expect.poll(editor.testTree).toContain("test_a.py\n    test_a");
  await expect.poll(() => editor.page.locator(".test-explorer").innerText()).toContain("Restricted Mode");
  await editor.openFile("test_a.py");
  await editor.executeCommand("ferry.runFileLocally");
  await expect.poll(editor.notifications).toContainEqual(expect.stringContaining("runs nothing in Restricted Mode"));
  expect(existsSync(path.join(root, "ran"))).toBe(false);
});
