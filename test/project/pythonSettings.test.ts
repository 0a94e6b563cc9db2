import path from "node:path";
import iconv from "iconv-lite";
import { describe, expect, test, vi } from "vitest";
import { selectFiles } from "../../src/bundle/select";
import type { FerryConfig, TargetConfig } from "../../src/project/configSchema";
import { parseEnvFile, readEnvFile, secretsIn } from "../../src/project/envFile";
import { inherit, type PythonSettings } from "../../src/project/pythonSettings";
import { findRoots } from "../../src/project/roots";
import { everything } from "../../src/protocol/job";
import { passFileEnv } from "../../src/run/fileEnv";
import { makeProject } from "../support/project";

const unset: PythonSettings = { pytestArgs: [], cwd: "", envFile: "", folders: new Map() };

describe("an environment file", () => {
  test("has quotes, comments and references", () => {
    const text = "# note\nA = one # two\nexport B='x\\ny'\nC=\"${A}/${OUTER}/${NONE}\"\nD=\\${A} $A\nE=\nno pair";
    const expected = { A: "one # two", B: "x\ny", C: "one # two/out/", D: "${A} $A", E: "" };
    expect(parseEnvFile(text, { OUTER: "out" })).toEqual(expected);
  });

  test.each(["utf-8", "utf-16le", "utf-16be", "windows-1252"])("reads the same as %s with CRLF", (encoding) => {
    const root = makeProject({ ".env": iconv.encode("CITY=Zürich\r\nN=1\r\n", encoding, { addBOM: true }) });
    expect(readEnvFile(path.join(root, ".env"), {})).toEqual({ CITY: "Zürich", N: "1" });
  });

  test("may be missing or a folder, but not grow without end", () => {
    const root = makeProject({ ".env/pyvenv.cfg": "", bomb: `A=x\n${"A=${A}${A}\n".repeat(40)}` });
    for (const name of [".env", "none"]) expect(readEnvFile(path.join(root, name), {})).toEqual({});
    expect(() => readEnvFile(path.join(root, "bomb"), {})).toThrow(/more than 1 MB/);
  });

  test("has its secrets masked, and not its ordinary values", () => {
    const variables = { DB: "postgres://me:s3cret@db/x", AWS_KEY: "abcd", USE_TOKEN: "true", MONKEY: "george" };
    expect(secretsIn(variables)).toEqual(["s3cret", "abcd"]);
  });
});

describe("arguments and the starting folder", () => {
  const rootsOf = async (settings: Partial<PythonSettings>, config: FerryConfig = {}) => {
    const root = makeProject({ "app/tests/test_a.py": "", "tests/test_b.py": "" });
    const { args, defaults, warnings } = inherit(root, { ...unset, ...settings });
    return { args, warnings, roots: await findRoots({ root, config, defaults }, args) };
  };

  test("the workspace's folder is spelled from where pytest starts, so that it holds on a target", async () => {
    expect(await rootsOf({ cwd: "${workspaceFolder}/app", pytestArgs: ["${workspaceFolder}/tests"] })).toEqual({
      args: ["../tests"],
      warnings: [],
      roots: [{ dir: "", cwd: "app", args: ["--rootdir=.."], idPrefix: "" }],
    });
  });

  test("the starting folder is the rootdir, unless the arguments name one", async () => {
    const app = { dir: "app", cwd: "app", args: ["--rootdir=."], idPrefix: "app/" };
    expect((await rootsOf({ cwd: "app", pytestArgs: ["tests"] })).roots).toEqual([app]);
    const named = await rootsOf({ cwd: "app", pytestArgs: ["--rootdir=${workspaceFolder}"] });
    expect(named).toMatchObject({ args: ["--rootdir=.."], roots: [{ dir: "", cwd: "app", args: [], idPrefix: "" }] });
  });

  test("pytest.roots wins, and a folder that is not in the project is passed over with a warning", async () => {
    expect((await rootsOf({ cwd: "app" }, { pytest: { roots: ["tests"] } })).roots).toMatchObject([{ cwd: "tests" }]);
    for (const cwd of ["..", "gone"]) {
      expect(await rootsOf({ cwd })).toMatchObject({
        roots: [{ cwd: "" }],
        warnings: [expect.stringContaining("cwd")],
      });
    }
  });

  test("a secret from the editor's environment is masked", () => {
    vi.stubEnv("LAB_TOKEN", "abcdef");
    const { args, masked } = inherit(makeProject(), { ...unset, pytestArgs: ["--token=${env:LAB_TOKEN}"] });
    vi.unstubAllEnvs();
    expect({ args, masked }).toEqual({ args: ["--token=abcdef"], masked: ["abcdef"] });
  });
});

describe("what a target gets of the environment file", () => {
  const passed = async (target: TargetConfig, config: FerryConfig = {}) => {
    const list = ["src", "../outside"].join(path.delimiter);
    const root = makeProject({ "dev.vars": `TOKEN=abcd\nPYTHONPATH=${list}\nPYTEST_ADDOPTS=-m "not slow"\n` });
    const { env: fileEnv, defaults, args } = inherit(root, { ...unset, envFile: "${workspaceFolder}/dev.vars" });
    const project = { root, config, defaults };
    const request = { project, fileEnv, mode: "run", target: "t", selection: everything } as const;
    const bundled = (await selectFiles(project)).files.map((file) => file.path);
    return { ...passFileEnv(request, {}, target), args, bundled, root };
  };
  const ssh = { type: "ssh", host: "gpu" } as const;

  test("local gets all of it", async () => {
    const { variables, searchPaths, root } = await passed({ type: "local" });
    expect(variables).toEqual({ TOKEN: "abcd" });
    expect(searchPaths.PYTHONPATH).toEqual([path.join(root, "src"), path.join(root, "../outside")]);
  });

  test.each([[undefined], [["**"]]])("with include %j, others get only what decides the tests", async (include) => {
    const found = await passed(ssh, { bundle: { include } });
    expect([found.variables, found.searchPaths]).toEqual([{}, { PYTHONPATH: ["src"] }]);
    expect(found).toMatchObject({ args: ["-m", "not slow"], withheld: ["TOKEN"], bundled: [] });
  });

  test("naming the file in bundle.include sends its variables too", async () => {
    const found = await passed(ssh, { bundle: { include: ["dev.vars"] } });
    expect(found).toMatchObject({ variables: { TOKEN: "abcd" }, withheld: [], bundled: ["dev.vars"] });
  });

  test("a wheel is tested without the source on its path", async () => {
    expect((await passed(ssh, { bundle: { mode: "wheel" } })).searchPaths).toEqual({ PYTHONPATH: [] });
  });
});
