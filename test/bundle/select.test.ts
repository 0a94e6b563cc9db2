import { execFileSync } from "node:child_process";
import { symlinkSync } from "node:fs";
import path from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { selectFiles } from "../../src/bundle/select";
import type { FerryConfig } from "../../src/project/config";
import { makeProject, writeFiles } from "../support/project";

const empty = (names: string) => Object.fromEntries(names.split(/\s+/).map((name) => [name, ""]));
afterEach(() => vi.unstubAllEnvs());

async function listed(root: string, bundle: FerryConfig["bundle"] = {}): Promise<string[]> {
  const { files } = await selectFiles({ root, config: { bundle } });
  return files.map((file) => file.path).filter((file) => !file.endsWith(".gitignore"));
}

test("holds what git would: nested rules, negations and tracked files", async () => {
  const root = makeProject({
    ...empty("a.py a.log keep.log tracked.log build/x sub/build/y sub/b.tmp sub/c.log b.tmp"),
    ".gitignore": "\uFEFF*.log\r\n!keep.log\r\n/build/\r\n",
    "sub/.gitignore": "*.tmp\n!c.log\n",
  });
  const env = { ...process.env, GIT_DIR: undefined, GIT_INDEX_FILE: undefined };
  execFileSync("git", ["init", "-q"], { cwd: root, env });
  execFileSync("git", ["add", "-f", "tracked.log"], { cwd: root, env });
  expect(await listed(root)).toEqual(["a.py", "b.tmp", "keep.log", "sub/build/y", "sub/c.log", "tracked.log"]);
});

test("include brings ignored files back, and exclude takes files out", async () => {
  const root = makeProject({
    ...empty("a.py data/small/a.csv data/small/b.bin data/big/c.csv docs/a.md docs/sample.txt"),
    ".gitignore": "data/\n",
  });
  vi.stubEnv("SIZE", "small");
  const bundle = { include: ["data/${env:SIZE}/**", "docs/sample.txt"], exclude: ["docs/**", "*.bin"] };
  expect(await listed(root, bundle)).toEqual(["a.py", "data/small/a.csv", "docs/sample.txt"]);
});

test("no pattern brings .git, an environment or a cache", async () => {
  const root = makeProject(
    empty(`venv/source.py .git/HEAD .venv/x py/pyvenv.cfg py/bin/python conda/conda-meta/x a/__pycache__/a.pyc
      .pytest_cache/x .tox/x .coverage .coverage.host.123.XaBc .coveragerc tagged/CACHEDIR.TAG`),
  );
  expect(await listed(root, { include: ["**", ".git/**", "py/**"] })).toEqual([".coveragerc", "venv/source.py"]);
});

test("a secret travels only when it is named", async () => {
  const root = makeProject({ ...empty(".env .env.example id_rsa"), "tls.pem": "-----BEGIN PRIVATE KEY-----\n" });
  expect(await listed(root, { include: ["**", "tls.pem"] })).toEqual([".env.example", "tls.pem"]);
});

test.skipIf(process.platform === "win32")("a symlink travels unless it leaves the project", async () => {
  const root = makeProject(empty("a.txt"));
  symlinkSync(path.join(root, "a.txt"), path.join(root, "inside"));
  symlinkSync(makeProject(empty("b.txt")), path.join(root, "outside"));
  expect((await selectFiles({ root, config: {} })).files).toMatchObject([{ path: "a.txt" }, { link: "a.txt" }]);
  expect(await listed(root, { include: ["outside"] })).toEqual(["a.txt", "inside", "outside/b.txt"]);
});

test("too many files are refused, naming where they are", async () => {
  const root = makeProject(empty("data/1 data/2 data/3"));
  await expect(selectFiles({ root, config: {} }, undefined, 2)).rejects.toThrow("many of them in data/");
});

test("credentials are known by their content, and settings that only resemble them travel", async () => {
  const root = makeProject({
    ...empty(".env_local .env_example .config/gcloud/credentials.db"),
    credentials: "[default]\naws_secret_access_key = abc\n",
    "id_rsa.bak": "-----BEGIN OPENSSH PRIVATE KEY-----\n",
    "oauth.json": '{"installed": {"client_secret": "abc"}}',
    ".npmrc": "//example.test/:_authToken=abc\n",
    "web/.npmrc": "//example.test/:_authToken=${TOKEN}\n",
  });
  expect(await listed(root, {})).toEqual([".env_example", "web/.npmrc"]);
});

test("a later walk sees what has become a secret, or is no longer named", async () => {
  const root = makeProject({ "a.json": "{}", "b.json": "{}", "vars.txt": "", id_rsa: "" });
  expect(await listed(root, { include: ["id_rsa"] })).toEqual(["a.json", "b.json", "id_rsa", "vars.txt"]);
  writeFiles(root, { "b.json": '{"installed": {"client_secret": "abc"}}' });
  const { files } = await selectFiles({ root, config: {}, defaults: { envFile: "vars.txt" } });
  expect(files.map((file) => file.path)).toEqual(["a.json"]);
});
