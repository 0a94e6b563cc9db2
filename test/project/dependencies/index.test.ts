import path from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { installOf, type Install } from "../../../src/project/configSchema";
import { type Dependencies, readDependencies, redact } from "../../../src/project/dependencies";
import { Files as Reader } from "../../../src/project/dependencies/files";
import { loadProject } from "../../../src/project/project";
import { type Files, makeProject, writeFiles } from "../../support/project";

async function readAt(root: string, dir = "", install: Install = "auto"): Promise<Dependencies> {
  return readDependencies(await loadProject(root), { dir, cwd: dir, args: [], idPrefix: "" }, install);
}
const read = (files: Files, dir?: string, install?: Install): Promise<Dependencies> =>
  readAt(makeProject(files), dir, install);

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

const standard = `
  [project]
  name = "My_App"
  dependencies = ["Requests[socks] (>= 2, <3)"]
  [project.optional-dependencies]
  test = ["pytest", "my-app[db]; os_name == 'posix'"]
  db = ["psycopg; python_version < '3.9' or python_version > '3.10'", "my.app[test]"]
  docs = ["sphinx"]
  [dependency-groups]
  dev = [{ include-group = "Base" }]
  base = ["faker", "ruff", { include-group = "dev" }]
  gpu = ["cupy"]
  lint = ["pylint"]
  [tool.uv]
  dev-dependencies = ["moto", "tox"]
  default-groups = ["gpu", "lint"]
`;

test("a dev group that is chosen by name keeps its tools", async () => {
  const files = { "pyproject.toml": standard, "ferry.yaml": "dependencies: { groups: [dev], extras: [] }" };
  expect((await read(files)).requirements).toEqual(["requests[socks]>=2,<3", "moto", "tox", "faker", "ruff"]);
});

test("takes test and dev extras and groups, and follows the project's references to itself", async () => {
  expect(await read({ "pyproject.toml": standard, "tests/pytest.ini": "" }, "tests")).toMatchObject({
    requirements: [
      "requests[socks]>=2,<3",
      "pytest",
      "psycopg ; os_name == 'posix' and (python_version < '3.9' or python_version > '3.10')",
      "moto",
      "faker",
      "cupy",
    ],
    localPaths: [],
    unbuilt: [],
    sources: ["pyproject.toml"],
    notes: [],
  });
});

test("ferry.yaml chooses groups, extras and files, or lists everything", async () => {
  const files = { "pyproject.toml": standard, "requirements.txt": "usual", "ci.txt": "chosen" };
  const yaml = "dependencies: { groups: [lint], extras: [docs], files: [ci.txt] }";
  expect((await read({ ...files, "ferry.yaml": yaml })).requirements).toEqual([
    "requests[socks]>=2,<3",
    "sphinx",
    "pylint",
    "chosen",
  ]);
  expect((await read({ ...files, "pyproject.toml": "[" }, "", ["numpy<2", "-r ci.txt"])).requirements).toEqual([
    "numpy<2",
    "chosen",
  ]);
  expect((await read(files, "", "none")).requirements).toEqual([]);
});

test.each<[Files, string]>([
  [
    { "pyproject.toml": standard, "ferry.yaml": "dependencies: { groups: [gpus] }" },
    'no such group. Did you mean "gpu"?',
  ],
  [
    { "pyproject.toml": standard, "ferry.yaml": "dependencies: { extras: [doc] }" },
    'no such extra. Did you mean "docs"?',
  ],
  [{ "ferry.yaml": "dependencies: { files: [a.txt] }" }, 'names "a.txt", but there is no such file'],
  [{ "pyproject.toml": "[project]\nname = \n" }, "pyproject.toml, line 2:"],
  [
    { "pyproject.toml": "[project]\n\ndependencies = 'a'" },
    "pyproject.toml, line 3: project.dependencies has the wrong form",
  ],
  [{ "pyproject.toml": "[project]\ndependencies = [\n'a 1.0']" }, 'line 3: "a 1.0" is not a requirement'],
  [{ "pyproject.toml": "[tool.poetry.dependencies]\na = '^one'" }, 'line 2: "^one" of a is not a version range'],
  [
    { "pyproject.toml": "[dependency-groups]\nbase = []\ndev = [{include-group = 'bse'}]" },
    'line 3: the group "dev" includes "bse"',
  ],
  [{ "pyproject.toml": "[project]", "uv.lock": "version = 2" }, "update Ferry"],
  [{ "requirements.txt": "a\n-r gone.txt" }, 'requirements.txt, line 2: there is no file "gone.txt"'],
  [{ "requirements.txt": "a=1 https://me:secret@x.test/a" }, '"a=1 https://****@x.test/a" is not'],
  [{ "setup.cfg": "[options]\ninstall_requires =\nsix" }, "setup.cfg, line 3:"],
  [
    { "ferry.yaml": "targets: { a: { type: sandbox, install: all } }" },
    'targets.a.install: write "auto", "none" or a list',
  ],
  [{ "ferry.yaml": "bundle: { maxSize: big }" }, 'a size such as "2 GB"'],
])("a mistake names its place: %#", async (files, message) => {
  await expect(read(files)).rejects.toThrow(message);
});

test("sizes become bytes, and only local installs nothing by default", async () => {
  const sizeOf = async (typed: string) =>
    (await loadProject(makeProject({ "ferry.yaml": `bundle: { maxSize: ${typed} }` }))).config.bundle?.maxSize;
  expect([await sizeOf("1000"), await sizeOf("1.5 kb"), await sizeOf("2GiB")]).toEqual([1000, 1500, 2 ** 31]);
  expect([installOf({ type: "local" }), installOf({ type: "ssh" })]).toEqual(["none", "auto"]);
});

test("reads requirements files as pip does, however they were saved", async () => {
  const main =
    "\uFEFF# café \\\r\nsix==1.16 \\\r\n  --hash=sha256:ab \\\r\n  --hash=sha256:cd\r\n-r requirements/test.txt # loop\r\n";
  const found = await read({
    "setup.cfg": "[metadata]\nname = app\n[options.extras_require]\nfast = ujson",
    "requirements.txt": Buffer.from(main, "utf16le"),
    "requirements.in": "uncompiled",
    "requirements-docs.txt": "sphinx",
    "requirements/test.txt": `
      -r../requirements.txt
      --constraint="my pins.txt"
      -i https://me:secret@x.test/simple --trusted-host x.test
      -f ../wheels
      -r https://me:secret@x.test/more.txt
      -e .[fast]
      -e libs/util
      util==1
      app
      wheels/a_b-1-py3-none-any.whl[fast] ; os_name == "nt"
      -e git+https://x.test/r.git@v1#egg=tool
      https://x.test/anon.zip
      ../elsewhere
    `,
    "requirements/my pins.txt": "urllib3[socks]<2\napp==0.1",
    "libs/util/pyproject.toml": "[project]\nname = 'util'\ndependencies = ['attrs']",
    "wheels/a_b-1-py3-none-any.whl": "",
  });
  expect(found).toMatchObject({
    requirements: ["six==1.16", "ujson", "attrs", "tool @ git+https://x.test/r.git@v1", "https://x.test/anon.zip"],
    constraints: ["urllib3<2"],
    indexes: { url: "https://me:secret@x.test/simple", trustedHosts: ["x.test"], findLinks: ["wheels"] },
    localPaths: ["libs/util"],
    archives: [{ path: "wheels/a_b-1-py3-none-any.whl", name: "a-b", extras: ["fast"], marker: 'os_name == "nt"' }],
    notes: [expect.stringContaining("https://****@x.test/more.txt"), expect.stringContaining("../elsewhere")],
  });
  expect(redact("https://a:p@ss@x.test/a?token=1 git+ssh://git@x.test/r@v1")).toBe(
    "https://****@x.test/a?**** git+ssh://git@x.test/r@v1",
  );
});

test("reads setuptools' files, and leaves to a build only what needs one", async () => {
  const cfg =
    "[options]\ninstall_requires =\n  a>=1 # why\n  b; os_name == 'nt'\n[options.extras_require]\ntesting = c; d";
  expect(await read({ "setup.cfg": cfg, "setup.py": "setup()" })).toMatchObject({
    requirements: ["a>=1", "b ; os_name == 'nt'", "c", "d"],
    unbuilt: [],
  });
  const built = await read({ "setup.py": "setup(name='x', install_requires=deps())" });
  expect(built.unbuilt).toEqual([{ dir: "", extras: expect.arrayContaining(["test"]) as unknown }]);
  const dynamic = "[project]\nname = 'x'\ndynamic = ['dependencies']\n";
  expect((await read({ "pkg/pyproject.toml": dynamic }, "pkg")).unbuilt).toMatchObject([{ dir: "pkg" }]);
  const listed = `${dynamic}[tool.setuptools.dynamic]\ndependencies = { file = 'deps.txt' }`;
  expect(await read({ "pyproject.toml": listed, "deps.txt": "a" })).toMatchObject({
    requirements: ["a"],
    unbuilt: [],
  });
});

test("reads Poetry's tables, and pins what they reach in poetry.lock", async () => {
  const locked = (name: string, version: string, more = "") =>
    `[[package]]\nname = "${name}"\nversion = "${version}"\n${more}\n`;
  const found = await read({
    "pyproject.toml": `
      [tool.poetry.dependencies]
      python = "^3.9"
      fork = [{ version = "^1.1", python = "<3.11" }, { version = "^2", python = ">=3.11", platform = "linux" }]
      either = "~1.2 || ^3"
      six = { version = "*", optional = true }
      unused = { version = "*", optional = true }
      tool = { git = "git@x.test:me/tool.git", branch = "main" }
      [tool.poetry.extras]
      test = ["six"]
      [tool.poetry.group.test.dependencies]
      click = { version = "~8.1", extras = ["color"] }
      [tool.poetry.group.docs.dependencies]
      sphinx = "*"
    `,
    "poetry.lock": [
      locked("fork", "1.1.1"),
      locked("fork", "2.3"),
      locked("either", "1.2.5"),
      locked("six", "1.17"),
      locked("sphinx", "8"),
      locked("colorama", "0.4"),
      locked(
        "tool",
        "1",
        'source = { type = "git", url = "git@x.test:me/tool.git", reference = "main", resolved_reference = "abc" }',
      ),
      locked(
        "click",
        "8.1.8",
        'dependencies = { colorama = { version = "*", optional = true }, sphinx = { version = "*", optional = true } }\nextras = { color = ["colorama (>=0.4)"] }',
      ),
    ].join(""),
  });
  const [older, newer] = ['python_version < "3.11"', 'python_version >= "3.11" and sys_platform == "linux"'];
  expect(found).toMatchObject({
    requirements: [
      `fork>=1.1,<2.0 ; ${older}`,
      `fork>=2,<3 ; ${newer}`,
      "either>=1.2,<1.3",
      "tool @ git+ssh://git@x.test/me/tool.git@abc",
      "six",
      "click[color]>=8.1,<8.2",
    ],
    constraints: [
      `fork==1.1.1 ; ${older}`,
      `fork==2.3 ; ${newer}`,
      "either==1.2.5",
      "six==1.17",
      "click==8.1.8",
      "colorama==0.4",
    ],
    notes: [],
  });
});

test("Poetry 2 takes ranges from [project] and origins from its own table", async () => {
  const found = await read({
    "pyproject.toml": `
      [project]
      dependencies = ["a (>=1,<2)", "lib"]
      [tool.poetry]
      source = [{ name = "own", url = "https://x.test/own", priority = "explicit" }, { name = "idle", url = "https://x.test/idle", priority = "explicit" }]
      dependencies = { a = { source = "own" }, lib = { path = "lib", develop = true } }
    `,
    "lib/setup.cfg": "[options]\ninstall_requires = b",
  });
  expect(found).toMatchObject({
    requirements: ["a>=1,<2", "b"],
    localPaths: ["lib"],
    indexes: { extraUrls: ["https://x.test/own"] },
  });
});

const uvLock = `
  version = 1
  package = [
    { name = "a", version = "1.0", source = { registry = "r" }, dependencies = [{ name = "fork", version = "1" }, { name = "fork", version = "2" }] },
    { name = "fork", version = "1", source = { registry = "r" }, resolution-markers = ["python_full_version < '3.11'"] },
    { name = "fork", version = "2", source = { registry = "r" }, resolution-markers = ["python_full_version >= '3.11'"] },
    { name = "pytest", version = "8.0", source = { registry = "r" } },
    { name = "sphinx", version = "8.0", source = { registry = "r" } },
  ]
`;

test("a workspace member gets its siblings, the top's groups and the top's lock", async () => {
  const files = {
    "pyproject.toml":
      "[dependency-groups]\ndev = ['pytest']\n[tool.uv]\nworkspace.members = ['libs/*']\nsources.core.workspace = true",
    "libs/api/pyproject.toml": "[project]\nname = 'api'\ndependencies = ['core']",
    "libs/core/pyproject.toml": "[project]\nname = 'core'\ndependencies = ['a']",
    "uv.lock": uvLock,
  };
  expect(await read(files, "libs/api")).toMatchObject({
    requirements: ["a", "pytest"],
    constraints: [
      "a==1.0",
      "pytest==8.0",
      "fork==1 ; python_full_version < '3.11'",
      "fork==2 ; python_full_version >= '3.11'",
    ],
    localPaths: ["libs/core"],
    notes: [],
  });
  expect((await read(files)).localPaths).toEqual(["libs/api", "libs/core"]);
});

test("a source with a marker leaves other platforms to the index", async () => {
  const toml = `[project]\ndependencies = ['a']\n[tool.uv.sources]\na = { git = 'https://x.test/a', tag = 'v1', marker = "os_name == 'nt'" }`;
  expect((await read({ "pyproject.toml": toml })).requirements).toEqual([
    "a @ git+https://x.test/a@v1 ; os_name == 'nt'",
    "a ; os_name != 'nt'",
  ]);
});

test("a stale lock pins only what still fits", async () => {
  expect(
    await read({ "pyproject.toml": "[project]\ndependencies = ['a>=2', 'new', 'pytest']", "uv.lock": uvLock }),
  ).toMatchObject({
    constraints: ["pytest==8.0"],
    notes: [expect.stringMatching(/on a, new.*"uv lock"/)],
  });
});

test("reads again only when a file changes or appears", async () => {
  const root = makeProject({ "requirements.txt": "a" });
  vi.setSystemTime(Date.now() + 60_000);
  (await readAt(root)).requirements.push("the caller's own");
  const reads = vi.spyOn(Reader.prototype, "text");
  expect((await readAt(root)).requirements).toEqual(["a"]);
  expect(reads).not.toHaveBeenCalled();
  writeFiles(root, { "requirements.txt": "bb" });
  expect((await readAt(root)).requirements).toEqual(["bb"]);
  writeFiles(root, { "tests/requirements.txt": "c" });
  expect((await readAt(root)).requirements).toEqual(["bb", "c"]);
});

test("an extra in setup.cfg may be made of others", async () => {
  const cfg =
    "[options]\n[options.extras_require]\nDB_all = a\n  %(dev)s\ndev =\n  %(DB_all)s\n  b @ https://x.test/b%%201.zip";
  expect((await read({ "setup.cfg": cfg })).requirements).toEqual(["a", "b @ https://x.test/b%201.zip"]);
});

test("reads PDM's groups, editable paths, sources and lock", async () => {
  const found = await read({
    "pyproject.toml": `
      project = { name = "app", dependencies = ["a[fast]", "tool @ git+https://x.test/tool@main"] }
      dependency-groups.dev = ["-e file:///\${PROJECT_ROOT}/my%20lib#egg=lib"]
      [tool.pdm]
      dev-dependencies = { test = ["b"], docs = ["sphinx"] }
      source = [{ name = "own", url = "https://x.test/own" }]
    `,
    "my lib/pyproject.toml": "[project]\nname = 'lib'",
    "pdm.lock": `
      package = [
        { name = "a", version = "1.0" },
        { name = "a", version = "1.0", extras = ["fast"], dependencies = ["a==1.0", "c>=1; os_name == 'nt'"] },
        { name = "a", version = "1.0", extras = ["docs"], dependencies = ["a==1.0", "sphinx"] },
        { name = "b", version = "2.0" },
        { name = "c", version = "3.0" },
        { name = "sphinx", version = "8.0" },
        { name = "tool", version = "1", git = "https://x.test/tool", ref = "main", revision = "abc" },
      ]
    `,
  });
  expect(found).toMatchObject({
    requirements: ["a[fast]", "tool @ git+https://x.test/tool@abc", "b"],
    constraints: ["a==1.0", "b==2.0", "c==3.0"],
    localPaths: ["my lib"],
    indexes: { extraUrls: ["https://x.test/own"] },
    notes: [],
  });
});

test.each([
  ["default", ["moto", "pg"]],
  ["test", ["moto", "mypy", "faker", "pg"]],
  ["hatch-test", ["faker"]],
])("takes what Hatch's %s environment adds", async (name, requirements) => {
  const toml = `
    project = { name = "app", optional-dependencies.db = ["pg"] }
    [tool.hatch.envs]
    default = { dependencies = ["moto", "mypy", "a=={env:A}"], features = ["db"] }
    ${name === "default" ? "lint" : name} = { extra-dependencies = ["faker"] }
  `;
  expect((await read({ "pyproject.toml": toml })).requirements).toEqual(requirements);
});

test("takes the usual names inside requirements/", async () => {
  const names = ["local", "production", "requirements-dev"];
  const files = Object.fromEntries(names.map((name) => [`requirements/${name}.txt`, name]));
  expect((await read(files)).requirements).toEqual(["local", "requirements-dev"]);
});

test("a workspace member that is opened alone takes no sibling from the index", async () => {
  const top = makeProject({
    "pyproject.toml": "[tool.uv]\nworkspace.members = ['libs/*']\nsources.core.workspace = true",
    "libs/api/pyproject.toml": "[project]\nname = 'api'\ndependencies = ['core', 'pytest']",
    "libs/core/pyproject.toml": "[project]\nname = 'core'",
    "uv.lock": uvLock,
  });
  expect(await readAt(path.join(top, "libs", "api"))).toMatchObject({
    requirements: ["pytest"],
    constraints: ["pytest==8.0"],
    notes: [expect.stringContaining("../core is outside the project")],
  });
});

test("the one package with tests below a bare top stands in for it, and several are named", async () => {
  const one = { "apps/api/pyproject.toml": "[project]\nname = 'api'\ndependencies = ['a']", "apps/api/tests/x": "" };
  const files = { ...one, "web/tests/x": "", "examples/setup.py": "", "examples/tests/x": "" };
  expect(await read(files)).toMatchObject({ requirements: ["a"], localPaths: ["apps/api"], notes: [] });
  const root = makeProject({ ...files, "jobs/requirements.txt": "b", "jobs/tests/x": "" });
  expect(await readAt(root)).toMatchObject({
    requirements: [],
    notes: [expect.stringMatching(/of apps\/api, jobs are not installed.*pytest\.roots/)],
  });
  const outer = { dir: "", cwd: "", args: ["--ignore=apps/api"], idPrefix: "" };
  expect((await readDependencies({ root, config: {} }, outer, "auto")).requirements).toEqual(["b"]);
});

test("says so when all dependencies are in a file that it does not read", async () => {
  expect((await read({ "environment.yml": "" })).notes).toEqual([expect.stringContaining("from environment.yml")]);
  expect((await read({ "environment.yml": "", "requirements.txt": "a" })).notes).toEqual([]);
});
