import { spawn } from "node:child_process";
import { rmSync, symlinkSync } from "node:fs";
import path from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { createMessageConnection, FileChangeType } from "vscode-languageserver/node";
import * as messages from "../../src/server/messages";
import { cleanUp, tempFolder } from "../support/cleanup";
import { makeProject, writeFiles } from "../support/project";

test("over --stdio, the server follows typing, files and config in a folder opened through a link", async () => {
  const real = makeProject({
    "base.py": "class Base:\n    def test_base(self): pass",
    "test_a.py": "def test_a(): pass\ndef check_a(): pass",
    "sub dir/test_é.py": "from base import Base\nclass TestB(Base): pass",
  });
  const root = path.join(tempFolder(), "link");
  symlinkSync(real, root, "junction");
  const uri = (file = ""): string => pathToFileURL(path.join(root, file)).href;

  const server = spawn(process.execPath, [fileURLToPath(new URL("../../dist/server.js", import.meta.url)), "--stdio"]);
  const exited = new Promise((resolve) => server.on("exit", resolve));
  const connection = createMessageConnection(server.stdout, server.stdin);
  cleanUp(() => {
    connection.dispose();
    server.kill();
  });
  const known = new Map<string, messages.StaticFile>();
  const sent: string[] = [];
  let problems: string[] | undefined;
  connection.onNotification(messages.filesMethod, ({ files, removed }: messages.FilesParams) => {
    for (const file of files) known.set(file.file, file);
    for (const file of removed) known.delete(file);
    sent.push(...files.map(({ file }) => file));
  });
  connection.onNotification(messages.indexedMethod, (params: messages.IndexedParams) => {
    problems = params.problems;
  });
  connection.listen();

  const patience = { timeout: 120_000, interval: 20 };
  const tests = (): string[] =>
    [...known.values()].flatMap(({ nodes }) => nodes.flatMap(({ kind, name }) => (kind === "test" ? name : []))).sort();
  const shows = (...names: string[]): Promise<void> => expect.poll(tests, patience).toEqual(names);
  const type = (file: string, text: string): Promise<void> =>
    connection.sendNotification("textDocument/didOpen", {
      textDocument: { uri: uri(file), languageId: "python", version: 1, text },
    });
  const report = (file: string, type: FileChangeType): Promise<void> =>
    connection.sendNotification("workspace/didChangeWatchedFiles", { changes: [{ uri: uri(file), type }] });

  await connection.sendRequest("initialize", {
    processId: process.pid,
    capabilities: {},
    workspaceFolders: [{ uri: uri(), name: "link" }],
  });
  await connection.sendNotification("initialized", {});
  await expect.poll(() => problems, patience).toEqual([]);
  expect(tests()).toEqual(["test_a", "test_base"]);

  sent.length = 0;
  await type("test_a.py", "def test_new(\n\ndef test_a(): pass");
  await shows("test_a", "test_base", "test_new");
  expect(sent).toEqual(["test_a.py"]);
  expect(known.get("test_a.py")?.errors).toMatchObject([{ line: 1 }]);
  await connection.sendNotification("textDocument/didClose", { textDocument: { uri: uri("test_a.py") } });
  await shows("test_a", "test_base");

  await type("base.py", "class Base:\n    def test_renamed(self): pass");
  await shows("test_a", "test_renamed");

  rmSync(path.join(real, "sub dir"), { recursive: true });
  await report("sub dir", FileChangeType.Deleted);
  await shows("test_a");
  writeFiles(real, { "test_c.py": "def test_c(): pass" });
  await report("test_c.py", FileChangeType.Created);
  await shows("test_a", "test_c");
  writeFiles(real, { "test_c.py": "def test_d(): pass" });
  await report("test_c.py", FileChangeType.Changed);
  await shows("test_a", "test_d");

  writeFiles(real, { "pytest.ini": "[pytest]\npython_functions = check" });
  await report("pytest.ini", FileChangeType.Created);
  await shows("check_a");
  writeFiles(real, { "pytest.ini": "[pytest" });
  await report("pytest.ini", FileChangeType.Changed);
  await expect.poll(() => problems, patience).toEqual([expect.stringContaining("config in pytest.ini")]);
  await connection.sendNotification(messages.configureMethod, {
    folders: [{ folder: uri(), args: [path.join(root, "test_c.py")] }],
  });
  await shows("test_d");

  await connection.sendRequest("shutdown");
  await connection.sendNotification("exit");
  expect(await exited).toBe(0);
});
