import { chmodSync, rmSync } from "node:fs";
import path from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { findInterpreter, type InterpreterSearch } from "../../src/project/interpreter";
import { makeProject, writeFiles } from "../support/project";

afterEach(() => vi.unstubAllEnvs());

test.skipIf(process.platform === "win32")("each source of an interpreter gives way to the one before", async () => {
  const names = ["chosen", "suggested", "uv", "poetry", "miniconda3/envs/lab", "active", "path"];
  const home = makeProject(Object.fromEntries(names.map((name) => [`${name}/bin/python`, ""])));
  writeFiles(home, { "path/bin/poetry": `#!/bin/sh\necho "${home}/poetry/bin/python"\n` });
  for (const name of ["python", "poetry"]) chmodSync(path.join(home, "path/bin", name), 0o755);
  const root = makeProject({
    ".venv/pyvenv.cfg": "",
    ".venv/bin/python": "",
    "pyproject.toml": "",
    "poetry.lock": "",
    "environment.yml": "name: lab\n",
  });
  for (const name of ["CONDA_PREFIX", "CONDA_EXE", "CONDA_ENVS_PATH", "MAMBA_ROOT_PREFIX"]) vi.stubEnv(name, undefined);
  vi.stubEnv("HOME", home);
  vi.stubEnv("PATH", `${home}/path/bin`);
  vi.stubEnv("VIRTUAL_ENV", `${home}/active`);
  vi.stubEnv("UV_PROJECT_ENVIRONMENT", `${home}/uv`);
  const search: InterpreterSearch = {
    root,
    cwd: root,
    chosen: { path: "~/chosen", source: "the setting" },
    suggested: { path: `${home}/suggested/bin/python`, source: "the Python extension" },
  };

  await expect(findInterpreter({ ...search, chosen: { path: "gone", source: "the setting" } })).rejects.toThrow(
    'no working Python at "gone" (from the setting)',
  );
  expect((await findInterpreter(search)).path).toBe(`${home}/chosen/bin/python`);
  delete search.chosen;
  for (const environment of [`${home}/suggested`, `${home}/uv`, `${root}/.venv`, ...names.slice(3)]) {
    const folder = path.resolve(home, environment);
    expect((await findInterpreter(search)).path).toBe(`${folder}/bin/python`);
    rmSync(folder, { recursive: true });
  }
  await expect(findInterpreter(search)).rejects.toThrow("Found no Python");
});

test.skipIf(process.platform === "win32")("a python in a relative folder of PATH is passed over", async () => {
  const root = makeProject({ "bin/python3": "" });
  chmodSync(path.join(root, "bin/python3"), 0o755);
  for (const name of ["VIRTUAL_ENV", "CONDA_PREFIX"]) vi.stubEnv(name, undefined);
  vi.stubEnv("PATH", path.relative(process.cwd(), path.join(root, "bin")));
  await expect(findInterpreter({ root, cwd: root })).rejects.toThrow("Found no Python");
});
