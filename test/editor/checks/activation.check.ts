// For scripts/bench/activation.bench.mjs: the time that VS Code itself gives for loading and activating Ferry.
import { writeFileSync } from "node:fs";
import { test, vi } from "vitest";
import { makeProject } from "../../support/project";
import { pythons } from "../../support/python";
import * as editor from "../harness";

const { FERRY_BENCH_WINDOWS = "1", FERRY_BENCH_FIGURES } = process.env;

test("measures activation", async () => {
  const root = makeProject({ "pytest.ini": "", "ferry.yaml": "pytest: {}", "test_a.py": "def test_a(): pass" });
  const figures: number[] = [];
  while (figures.length < Number(FERRY_BENCH_WINDOWS)) {
    await editor.openFolder(root, { settings: { "ferry.python": pythons.newest } });
    await vi.waitUntil(
      () => editor.evaluate(({ extensions }) => extensions.getExtension("pytest-ferry.pytest-ferry")?.isActive),
      {
        timeout: 120_000,
        interval: 500,
      },
    );
    await editor.executeCommand("workbench.action.showRuntimeExtensions");
    const row = editor.page.locator(".runtime-extensions-editor .monaco-list-row", { hasText: "Ferry for pytest" });
    figures.push(Number(/(\d+)\s*ms/.exec(await row.locator(".activation-time").innerText())?.[1]));
  }
  console.log("activation", figures);
  if (FERRY_BENCH_FIGURES) writeFileSync(FERRY_BENCH_FIGURES, JSON.stringify(figures));
});
