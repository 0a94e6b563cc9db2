import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import path from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { cleanUp, tempFolder } from "../support/cleanup";
import { cacheOf, ferry, startFerry } from "../support/cli";
import { extended } from "../support/extended";
import { type Files, makeProject } from "../support/project";
import { environment, pythons, tool } from "../support/python";
import { noSshd, startSshd } from "../support/sshd";
import { writeWheels } from "../support/wheels";

let links: string;
beforeAll(() => {
  links = tempFolder();
  const wheels = [
    ["top", "1.0", "kept>=1", "stale>=2", "py4j", "absent; sys_platform == 'nowhere'"],
    ["lake", "1.0", "pyspark>=4", "leaf"],
    ...["kept", "stale", "leaf", "pyspark", "py4j"].map((name) => [name, "4.0"]),
  ];
  writeWheels(links, wheels);
});

/** What `module load` or a runtime would put on the path. Its pyspark has no metadata. */
function runtime(): string {
  const installed = (name: string): Files => ({
    [`${name}.py`]: "version = '1.0'",
    [`${name}-1.0.dist-info/METADATA`]: `Metadata-Version: 2.1\nName: ${name}\nVersion: 1.0`,
  });
  return makeProject({
    ...installed("kept"),
    ...installed("stale"),
    "pyspark/__init__.py": "",
    "pyspark/version.py": "__version__ = '3.5.0'",
  });
}

function pathWith(installer: string): string {
  const folder = tempFolder();
  if (installer === "uv") symlinkSync(tool("uv"), path.join(folder, "uv"));
  return folder;
}

function project(box: object, files: Files = { "test_a.py": "def test_a(): import leaf" }): string {
  const targets = { box: { type: "sandbox", python: pythons.newest, ...box } };
  return makeProject({ "ferry.yaml": JSON.stringify({ targets }), ...files });
}

const onBox = ["run", "--target", "box"];
const fromLinks = (): Record<string, string> => ({ PIP_NO_INDEX: "1", PIP_FIND_LINKS: links });
const stored = (root: string, kind: string): string[] =>
  readdirSync(path.join(cacheOf(root), "pytest-ferry", kind), { recursive: true, encoding: "utf8" });
const layered = (root: string): string[] =>
  stored(root, "envs")
    .flatMap((file) => /\blib\/.*\/([^/]+)\.dist-info$/.exec(file)?.[1] ?? [])
    .sort();

describe.skipIf(process.platform === "win32")("installing dependencies", () => {
  const versions = {
    "test_a.py": `
      def test_a():
          import top, kept, stale, pyspark.version
          assert (kept.version, stale.version, pyspark.version.__version__) == ("1.0", "4.0", "3.5.0")
    `,
  };

  test.each(["uv", "pip"])("%s adds only what is missing or too old, once for two runs at a time", async (name) => {
    const env = { ...fromLinks(), PATH: pathWith(name), HOME: tempFolder(), PYTHONPATH: runtime(), PIP_USER: "1" };
    const root = project({ install: ["top", "pyspark==4.0"], wheels: "target", env }, versions);
    const runs = await Promise.all([ferry(root, onBox), ferry(root, onBox)]);
    for (const run of runs) expect(run.status, run.stdout + run.stderr).toBe(0);
    expect(layered(root)).toEqual(["stale-4.0", "top-1.0"]);
    const again = await ferry(root, onBox);
    const said = again.stdout + again.stderr;
    expect(said).toContain("pyspark==4.0 was not installed: the target provides pyspark 3.5.0");
    expect(said).not.toContain("installing");
  });

  test("keeps the runtime's pyspark when a dependency wants another", async () => {
    const root = project({ install: ["lake"], env: { ...fromLinks(), PATH: pathWith("uv"), PYTHONPATH: runtime() } });
    const run = await ferry(root, onBox);
    expect(run.status, run.stdout + run.stderr).toBe(0);
    expect(layered(root)).toEqual(["lake-1.0", "leaf-4.0"]);
  });

  test("a pin replaces the target's copy of a dependency, but not its pytest", async () => {
    const env = { ...fromLinks(), PATH: pathWith("uv"), PYTHONPATH: runtime() };
    const files = {
      "requirements.txt": "-c pins.txt\nkept\npytest",
      "pins.txt": "kept==4.0\npytest==8.0.0\npluggy==1.4.0",
      "test_a.py": "def test_a(): assert __import__('kept').version == '4.0'",
    };
    const root = project({ wheels: "target", env }, files);
    const run = await ferry(root, onBox);
    expect(run.status, run.stdout + run.stderr).toBe(0);
    expect(layered(root)).toEqual(["kept-4.0"]);
  });

  test.each([
    ["pip", "target"],
    ["pip", "local"],
    ["uv", "target"],
  ])("%s puts the project's wheel over a copy of the same version (wheels: %s)", extended, async (name, wheels) => {
    const env = { ...fromLinks(), PATH: pathWith(name), HOME: tempFolder(), PYTHONPATH: runtime() };
    const files = {
      "requirements.txt": "./kept-1.0-py3-none-any.whl\n./kept-1.0-cp39-cp39-win32.whl ; os_name == 'nt'",
      "kept-1.0-cp39-cp39-win32.whl": "",
      "test_a.py": "def test_a(): assert 'site-packages' in __import__('kept').__file__",
    };
    const root = project({ wheels, env }, files);
    writeWheels(root, [["kept", "1.0"]]);
    const run = await ferry(root, onBox);
    expect(run.status, run.stdout + run.stderr).toBe(0);
  });

  test("names the requirement that failed, with the installer's reason", async () => {
    const env = { ...fromLinks(), PATH: pathWith("uv") };
    const run = await ferry(project({ install: ["leaf", "top>=9"], wheels: "target", env }), onBox);
    expect(run.status).toBe(3);
    expect(run.stderr).toMatch(/Could not install top>=9\. uv said:.*No solution/s);
  });

  test.each(["uv", "pip"])("sends wheels when %s cannot reach the index in pip.conf", extended, async (name) => {
    const index = createServer().listen(0, "127.0.0.1");
    cleanUp(() => void index.close());
    let tries = 0;
    index.on("connection", (socket) => {
      tries++;
      socket.destroy();
    });
    await once(index, "listening");
    const url = `http://127.0.0.1:${(index.address() as AddressInfo).port}/simple`;
    const env = {
      PIP_CONFIG_FILE: path.join(makeProject({ "pip.conf": `[global]\nindex-url = ${url}` }), "pip.conf"),
      PIP_NO_INDEX: "",
      PIP_FIND_LINKS: "",
      UV_HTTP_RETRIES: "0",
      PATH: pathWith(name),
      HOME: tempFolder(),
      PYTHONPATH: runtime(),
    };
    const root = project({ install: ["top"], env }, versions);
    const run = await ferry(root, onBox, { env: fromLinks() });
    expect(run.status, run.stdout + run.stderr).toBe(0);
    expect(tries).toBeGreaterThan(0);
    const sent = stored(root, "wheels").filter((file) => /^[\da-f]+\/.*whl$/.test(file));
    expect(sent.map((file) => path.basename(file).split("-")[0]).sort()).toEqual(["stale", "top"]);
  });

  test("Stop ends an install, which then does not count", extended, async () => {
    const index = createServer().listen(0, "127.0.0.1");
    cleanUp(() => void index.close());
    await once(index, "listening");
    const url = `http://127.0.0.1:${(index.address() as AddressInfo).port}/simple`;
    const root = project({ install: ["leaf"], env: { PATH: pathWith("uv") } });
    const child = startFerry(root, onBox, { env: { PIP_INDEX_URL: url, PIP_FIND_LINKS: "" } });
    const [request] = (await once(index, "request")) as [{ socket: NodeJS.EventEmitter }];
    child.kill("SIGINT");
    await Promise.all([once(child, "exit"), new Promise((closed) => request.socket.on("close", closed))]);
    expect(stored(root, "envs").filter((file) => file.endsWith("ready.json"))).toEqual([]);
    expect((await ferry(root, onBox, { env: fromLinks() })).status).toBe(0);
  });

  test("a local run installs nothing but coverage.py, and that only for coverage", extended, async () => {
    const python = ["--python", environment("no-coverage", ["pytest"])];
    const root = makeProject({ "requirements.txt": "leaf", "test_a.py": "def test_a(): pass" });
    const env = { PATH: pathWith("uv") };
    expect((await ferry(root, ["run", ...python], { env })).stderr).not.toContain("installing");
    const run = await ferry(root, ["run", "--coverage", ...python], { env });
    expect(run.status, run.stdout + run.stderr).toBe(0);
    expect(layered(root)).toEqual([expect.stringMatching(/^coverage-/)]);
  });

  test.skipIf(noSshd)("brings pytest and coverage to a bare Python over SSH, and leaves that as it was", async () => {
    const { host, sshConfig, home } = await startSshd();
    mkdirSync(path.join(home, ".local/bin"), { recursive: true });
    symlinkSync(tool("uv"), path.join(home, ".local/bin/uv"));
    const settings = Object.entries(process.env).filter(([name]) => /^(PIP|UV|SSL)_|_proxy$/i.test(name));
    const box = { type: "ssh", host, sshConfig, python: pythons.bare, env: Object.fromEntries(settings) };
    const root = project(box, { "test_a.py": "def test_a(): pass" });
    const run = await ferry<{ coverage: object }>(root, [...onBox, "--coverage", "--json"]);
    expect(run.status, run.stderr).toBe(0);
    expect(run.stderr).toContain("installing pytest, coverage");
    expect(run.json.coverage).toHaveProperty(["test_a.py"]);
    expect(existsSync(path.join(path.dirname(pythons.bare), "pytest"))).toBe(false);
  });
});
