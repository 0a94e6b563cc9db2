import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import path from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { beforeAll, expect, test } from "vitest";
import * as lsp from "vscode-languageserver/node";
import * as messages from "../../src/server/messages";
import { cleanUp } from "../support/cleanup";
import { makeProject } from "../support/project";

const lines = (...text: string[]): string => text.join("\n");
const fixture = (header: string, args = ""): string => `@pytest.fixture(${args})\ndef ${header}: pass`;
const site = ".venv/lib/python3.12/site-packages";
const files = {
  ".venv/pyvenv.cfg": "",
  ".venv/bin/python": "",
  [`${site}/lab-1.dist-info/entry_points.txt`]: "[pytest11]\nlab = lab",
  [`${site}/lab.py`]: fixture("probe()"),
  "plug.py": lines("import pytest", fixture("make_user(database)", 'name="user"')),
  "conftest.py": lines(
    "import pytest",
    "pytest_plugins = ['plug']",
    '@pytest.fixture(scope="session")',
    "def database(request):",
    '    """The *real* one."""',
    '    request.config.getoption("--db-url"), request.config.getoption("db_url")',
    '    request.config.option.db_url, request.config.getini("region")',
    "def pytest_addoption(parser):",
    '    parser.addoption("--db-url")',
    '    parser.addini("region", "")',
  ),
  "sub/conftest.py": lines("import pytest", fixture("database(database)"), fixture("host(port)")),
  "sub/test_sub.py": lines("import pytest", fixture("port()"), "def test_sub(database, host): pass"),
  "test_a.py": [
    "\uFEFFimport pytest",
    '@pytest.mark.usefixtures("tmp_path", "user")',
    "def test_marked(probe): pass",
    'def test_late(request): "😀"; request.getfixturevalue("database")',
    '@pytest.mark.parametrize("database", [1])',
    "def test_shadowed(database): pass",
    "class TestOwn:",
    "    @pytest.fixture",
    "    def database(self): pass",
    "    def test_own(self, database): pass",
  ].join("\r\n"),
  "test_bad.py": lines(
    "import pytest",
    "def test_typo(databse): pass",
    fixture("wide(tmp_path)", 'scope="module"'),
    fixture("hen(egg)"),
    fixture("egg(hen)"),
    "def test_farm(hen, wide): pass",
  ),
  "test_quiet.py": lines(
    "import pytest",
    "from unittest import mock",
    "from hypothesis import given",
    "from installed import lent",
    "@mock.patch.multiple('os', getcwd=mock.DEFAULT)\ndef test_patch(getcwd): pass",
    "@given(...)\ndef test_given(a, b): pass",
    "@pytest.mark.parametrize(names(), [])\ndef test_computed(a): pass",
    "@pytest.mark.parametrize('a', [1], indirect=True)\ndef test_indirect(a): pass",
    "def test_default(lent, a=1): pass",
  ),
  "test_star.py": "from installed import *\ndef test_star(a): pass",
  "test_hook.py": "def pytest_generate_tests(metafunc): metafunc.parametrize(name, [1])\ndef test_hook(a): pass",
};

let root: string;
let connection: lsp.MessageConnection;
const diagnostics = new Map<string, lsp.Diagnostic[]>();
const uri = (file = ""): string => pathToFileURL(path.join(root, file)).href;
const fileOf = (link: string): string => link.slice(uri().length + 1);
const problems = (): string[] =>
  [...diagnostics]
    .flatMap(([file, all]) => all.map(({ range, message }) => `${file}:${range.start.line + 1} ${message}`))
    .sort();

/** Asks about the place where `|` stands in an excerpt of the file. */
function ask<T>(method: string, file: string, excerpt: string): Promise<T> {
  const rows = readFileSync(path.join(root, file), "utf8").split(/\r?\n/);
  const line = rows.findIndex((row) => row.includes(excerpt.replace("|", "")));
  const character = (rows[line] ?? "").indexOf(excerpt.replace("|", "")) + excerpt.indexOf("|");
  const params = { textDocument: { uri: uri(file) }, position: { line, character } };
  return connection.sendRequest(`textDocument/${method}`, { ...params, context: { includeDeclaration: false } });
}

async function places(method: string, file: string, excerpt: string): Promise<string[]> {
  const found = await ask<lsp.Location[]>(method, file, excerpt);
  return found.map(({ uri, range: { start } }) => `${fileOf(uri)}:${start.line + 1}:${start.character}`).sort();
}

beforeAll(async () => {
  root = makeProject(files);
  const server = spawn(process.execPath, [fileURLToPath(new URL("../../dist/server.js", import.meta.url)), "--stdio"]);
  connection = lsp.createMessageConnection(server.stdout, server.stdin);
  cleanUp(() => {
    connection.dispose();
    server.kill();
  });
  connection.onNotification("textDocument/publishDiagnostics", (params: lsp.PublishDiagnosticsParams) => {
    diagnostics.set(fileOf(params.uri), params.diagnostics);
  });
  connection.listen();
  await connection.sendRequest("initialize", { processId: process.pid, capabilities: {}, rootUri: uri() });
  await connection.sendNotification("initialized", {});
});

test.each([
  ["test_a.py", '"us|er"', "plug.py:3:4"],
  ["test_a.py", '("|database")', "conftest.py:4:4"],
  ["test_a.py", "self, data|base", "test_a.py:9:8"],
  ["test_a.py", "test_shadowed(data|base", undefined],
  ["sub/test_sub.py", "(data|base", "sub/conftest.py:3:4"],
  ["sub/conftest.py", "(data|base", "conftest.py:4:4"],
  ["sub/conftest.py", "(po|rt", "sub/test_sub.py:3:4"],
  ["conftest.py", 'getoption("--d|b', "conftest.py:9:0"],
  ["conftest.py", 'getoption("d|b', "conftest.py:9:0"],
  ["conftest.py", "option.d|b", "conftest.py:9:0"],
  ["conftest.py", 'getini("r|e', "conftest.py:10:0"],
])("in %s, %s leads to %s", async (file, excerpt, place) => {
  expect(await places("definition", file, excerpt)).toEqual(place ? [place] : []);
});

test("references, lenses and usage leave out overridden and shadowed names", async () => {
  expect(await places("references", "conftest.py", "def data|base")).toEqual([
    "plug.py:3:14",
    "sub/conftest.py:3:13",
    "test_a.py:4:55",
  ]);
  expect(await places("references", "plug.py", "make_|user")).toEqual(["test_a.py:2:38"]);
  const [lens] = await ask<lsp.CodeLens[]>("codeLens", "conftest.py", "|import");
  expect(lens?.command?.title).toBe("Run 3 tests that use it");
  expect(await connection.sendRequest(messages.fixtureUsageMethod, lens?.command?.arguments?.[0])).toMatchObject({
    needs: [{ name: "request" }],
    fixtures: [{ name: "database", file: "sub/conftest.py" }, { name: "user" }],
    tests: [
      { id: "sub/test_sub.py::test_sub", direct: false },
      { id: "test_a.py::test_marked", direct: false },
      { id: "test_a.py::test_late", direct: true },
    ],
  });
});

test("hover gives the scope, the docstring as text and what is overridden", async () => {
  const hover = async (file: string, excerpt: string): Promise<string> =>
    JSON.stringify((await ask<lsp.Hover>("hover", file, excerpt)).contents);
  expect(await hover("plug.py", "(data|base")).toMatch(/plaintext.*session scope.*The \*real\* one/);
  expect(await hover("sub/test_sub.py", "(data|base")).toContain("Overrides the fixture in conftest.py:4");
  expect(await hover("test_a.py", "tmp_|path")).toContain("From pytest");
});

test("diagnostics name what pytest will refuse, and nothing else", async () => {
  await expect
    .poll(problems)
    .toEqual([
      'test_bad.py:2 Unknown fixture "databse". Did you mean "database"?',
      expect.stringMatching(/^test_bad.py:4 The module-scoped fixture "wide".*"tmp_path"/),
      "test_bad.py:6 Fixtures form a cycle: egg → hen → egg.",
      "test_bad.py:8 Fixtures form a cycle: hen → egg → hen.",
    ]);
  const range = lsp.Range.create(1, 14, 1, 21);
  const context = { diagnostics: diagnostics.get("test_bad.py") };
  const textDocument = { uri: uri("test_bad.py") };
  expect(await connection.sendRequest("textDocument/codeAction", { textDocument, range, context })).toMatchObject([
    { edit: { changes: { [textDocument.uri]: [{ range, newText: "database" }] } } },
  ]);
  const fixtures = [{ name: "databse", plugin: "odd", scope: "session", autouse: false, doc: "", needs: [] }];
  await connection.sendNotification(messages.collectedMethod, { folder: uri(), fixtures, options: [] });
  await expect.poll(() => problems().join()).toMatch(/^test_a.py:3 Unknown fixture "probe"(?!.*databse)/);
});

test.each([
  ["def test_x(|", ["database", "user"]],
  ["def test_x(\r\n  user: dict[str, int],\r\n  da|\r\n): pass", ["database"]],
  ["class TestA:\n  @pytest.fixture\n  def own(self): pass\n  def test_x(self, |", ["database", "own", "user"]],
  ["@pytest.fixture\ndef fresh(|): pass", ["database", "user"]],
  ['\uFEFF@pytest.mark.usefixtures("😀", "|")\ndef test_x(): pass', ["database", "user"]],
  ['def test_x(request):\n  request.getfixturevalue("d|', ["database", "user"]],
  ["def plain(|): pass", []],
  ["def test_x(a: |): pass", []],
  ["def test_x(): print(|)", []],
])("completion in %j", async (typed, expected) => {
  const textDocument = { uri: uri("test_star.py"), languageId: "python", version: 1, text: typed.replace("|", "") };
  await connection.sendNotification("textDocument/didOpen", { textDocument });
  const rows = typed.slice(0, typed.indexOf("|")).split("\n");
  const position = { line: rows.length - 1, character: rows.at(-1)?.length };
  const items = await connection.sendRequest<lsp.CompletionItem[]>("textDocument/completion", {
    textDocument,
    position,
  });
  expect(items.flatMap(({ label, sortText }) => (sortText?.startsWith("0") ? label : [])).sort()).toEqual(expected);
});
