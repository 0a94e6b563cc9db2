import { hash } from "node:crypto";
import { truncateSync } from "node:fs";
import path from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { makeBundle, selectBundle } from "../../src/bundle/bundle";
import { readPieces } from "../../src/bundle/pieces";
import { jupyterCells } from "../../src/project/notebook";
import { tempFolder } from "../support/cleanup";
import { jupyterNotebook } from "../support/notebookFiles";
import { makeProject } from "../support/project";

test("an .ipynb travels with its cells, and its outputs neither count nor change its hash", async () => {
  vi.stubEnv("FERRY_CACHE_DIR", tempFolder());
  // Later than the files have settled, so that the second bundle comes from the cache.
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 600_000 });
  onTestFinished(() => void vi.unstubAllEnvs().useRealTimers());
  const cells = ["# Café", "x = 1\r\ny = 2\n", ""];
  const root = makeProject({
    "run.ipynb": jupyterNotebook(cells, "saved".repeat(10_000)),
    "unrun.ipynb": jupyterNotebook(cells),
    "cut.ipynb": '{"cells": [',
    "huge.ipynb": "",
  });
  truncateSync(path.join(root, "huge.ipynb"), 201 * 2 ** 20);
  const project = { root, config: { bundle: { maxSize: 2000 } } };
  const bundle = async (): ReturnType<typeof makeBundle> =>
    makeBundle(project, await selectBundle(project, undefined), new AbortController().signal);
  const { manifest } = await bundle();
  expect((await bundle()).manifest).toEqual(manifest);
  expect(manifest.get("run.ipynb")).toEqual(manifest.get("unrun.ipynb"));

  const sent = async (file: string): Promise<string> => {
    const parts: Buffer[] = [];
    for await (const { bytes } of readPieces(root, [file], 64)) parts.push(bytes);
    const whole = Buffer.concat(parts);
    expect(manifest.get(file)).toMatchObject({ hash: hash("sha256", whole), size: whole.length });
    return whole.toString();
  };
  expect(jupyterCells(await sent("run.ipynb"))).toEqual(jupyterCells(jupyterNotebook(cells).toString()));
  expect(await sent("cut.ipynb")).toBe('{"cells": [');
  expect(await sent("huge.ipynb")).toMatch(/raise RuntimeError.*larger than 200 MB/);
});
