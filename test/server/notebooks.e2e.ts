import { spawn } from "node:child_process";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import * as lsp from "vscode-languageserver/node";
import { cleanUp } from "../support/cleanup";
import { jupyterNotebook, sourceNotebook } from "../support/notebookFiles";
import { makeProject, writeFiles } from "../support/project";

test("%run paths are links, and diagnostics follow the notebooks that they lead to", async () => {
  const text = sourceNotebook('%run "./run me"', "%run ./later", "def test_a(db, spark, typo): pass");
  const root = makeProject({
    ".venv/pyvenv.cfg": "",
    ".venv/bin/python": "",
    ".venv/lib/python3.12/site-packages/empty.py": "",
    "test_a.py": text,
    "run me.py": sourceNotebook("import pytest"),
    "test_b.ipynb": jupyterNotebook(["# Title", "%run ./gone"]),
  });
  const uri = (file = ""): string => pathToFileURL(path.join(root, file)).href;
  const server = spawn(process.execPath, ["dist/server.js", "--stdio"]);
  const connection = lsp.createMessageConnection(server.stdout, server.stdin);
  cleanUp(() => {
    connection.dispose();
    server.kill();
  });
  const shown = new Map<string, string[]>();
  connection.onNotification("textDocument/publishDiagnostics", (params: lsp.PublishDiagnosticsParams) => {
    const texts = params.diagnostics.map(
      ({ range, message }) => `${range.start.line + 1} ${message.replace(/\. .*/, "")}`,
    );
    shown.set(path.posix.basename(params.uri), texts);
  });
  connection.listen();
  await connection.sendRequest("initialize", { processId: process.pid, capabilities: {}, rootUri: uri() });
  await connection.sendNotification("initialized", {});
  const textDocument = { uri: uri("test_a.py"), languageId: "python", version: 1, text };
  await connection.sendNotification("textDocument/didOpen", { textDocument });

  expect(await connection.sendRequest("textDocument/documentLink", { textDocument })).toEqual([
    { range: lsp.Range.create(1, 14, 1, 22), target: uri("run me.py") },
  ]);
  await expect
    .poll(() => Object.fromEntries(shown))
    .toEqual({
      "test_a.py": ["6 %run ./later: notebook not found"],
      "test_b.ipynb": ["1 Cell 2, line 1: %run ./gone: notebook not found"],
    });

  const save = (type: lsp.FileChangeType, ...names: string[]): Promise<void> => {
    writeFiles(root, { "later.ipynb": jupyterNotebook(names.map((name) => `@pytest.fixture\ndef ${name}(): pass`)) });
    const changes = [{ uri: uri("later.ipynb"), type }];
    return connection.sendNotification("workspace/didChangeWatchedFiles", { changes });
  };
  await save(lsp.FileChangeType.Created, "db");
  await expect.poll(() => shown.get("test_a.py")).toEqual(['10 Unknown fixture "typo".']);
  await save(lsp.FileChangeType.Changed, "db", "typo");
  await expect.poll(() => shown.get("test_a.py")).toEqual([]);
});
