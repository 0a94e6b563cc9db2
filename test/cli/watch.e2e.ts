import { once } from "node:events";
import { existsSync, rmSync } from "node:fs";
import path from "node:path";
import { createInterface } from "node:readline";
import { expect, test } from "vitest";
import { startFerry } from "../support/cli";
import type { RunJson } from "../support/json";
import { makeProject, writeFiles } from "../support/project";
import { pythons } from "../support/python";

function watch(root: string, ...args: string[]) {
  const child = startFerry(root, ["run", "--watch", "--json", "--python", pythons.newest, ...args]);
  const lines: AsyncIterator<string, string> = createInterface(child.stdout)[Symbol.asyncIterator]();
  const next = async () => {
    const { results, problems } = JSON.parse((await lines.next()).value) as RunJson;
    return [...results.map(({ id, outcome }) => `${id} ${outcome}`), ...problems.map(({ message }) => message)];
  };
  return { child, lines, next };
}

const files = {
  ".gitignore": "*.flag\n",
  "pytest.ini": "[pytest]\npythonpath = .\n",
  "price.py": "value = 1\n",
  "test_price.py": `
    import price
    def test_any(): pass
    def test_one(): assert price.value == 1
    `,
  "test_writes.py": `
    import os, time
    def test_writes():
        for name in ("out.txt", "began.flag"):
            with open(name, "w") as out:
                out.write(str(time.time()))
        while os.path.exists("hold.flag"):
            time.sleep(0.02)
    `,
};

test("saves run what they affect, failures first; output, prose and a broken config neither loop nor end it", async () => {
  const root = makeProject(files);
  const { child, lines, next } = watch(root, "--junit", "report.xml");
  expect(await next()).toHaveLength(3);

  for (const value of [2, 3, 4]) writeFiles(root, { "price.py": `value = ${value}0\n`, "README.md": `${value}` });
  expect(await next()).toEqual(["test_price.py::test_any passed", "test_price.py::test_one failed"]);

  rmSync(path.join(root, "began.flag"));
  writeFiles(root, { "hold.flag": "", "test_writes.py": files["test_writes.py"] });
  await expect.poll(() => existsSync(path.join(root, "began.flag"))).toBe(true);
  writeFiles(root, { "price.py": "value = 1\n" });
  rmSync(path.join(root, "hold.flag"));
  expect(await next()).toEqual(["test_writes.py::test_writes passed"]);
  expect(await next()).toEqual(["test_price.py::test_one passed", "test_price.py::test_any passed"]);

  writeFiles(root, { "ferry.yaml": "targts: {}\n" });
  expect(await next()).toEqual([expect.stringContaining("targts")]);
  rmSync(path.join(root, "ferry.yaml"));
  expect(await next()).toHaveLength(3);

  writeFiles(root, { "new/deep/test_new.py": "def test_new(): pass\n" });
  expect(await next()).toEqual(["new/deep/test_new.py::test_new passed"]);
  child.kill("SIGINT");
  expect(await once(child, "exit")).toEqual([130, null]);
  expect((await lines.next()).done).toBe(true);
});

test("a watch keeps to its selection, on a target too", async () => {
  const root = makeProject(files);
  const { child, next } = watch(root, "--target", "sandbox", "test_price.py::test_one", "test_writes.py");
  expect(await next()).toHaveLength(2);
  writeFiles(root, { "price.py": "value = 20\n", "test_other.py": "def test_other(): pass\n" });
  expect(await next()).toEqual(["test_price.py::test_one failed"]);
  child.kill("SIGINT");
  await once(child, "exit");
});
