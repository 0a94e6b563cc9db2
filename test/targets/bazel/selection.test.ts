import { expect, test } from "vitest";
import type { Project } from "../../../src/project/project";
import { everything } from "../../../src/protocol/job";
import { selectForRules } from "../../../src/targets/bazel/selection";
import { makeProject } from "../../support/project";

async function select(args: string[], addopts = "", selection = everything) {
  const root = makeProject({ "pytest.ini": `[pytest]\naddopts = ${addopts}`, "test_a.py": "", "test_b.py": "" });
  const { job, files, unmatched, typed } = await selectForRules({
    project: { root } as Project,
    root: { dir: "", cwd: "", args: [], idPrefix: "" },
    profile: undefined,
    job: { mode: "run", cwd: "", args, env: {}, idPrefix: "", selection, coverage: false },
  });
  return { args: job.args, files: files.map(({ path }) => path).sort(), unmatched, typed };
}

test("an option's value that only looks like tests selects nothing, and reaches the rule", async () => {
  const all = { files: ["test_a.py", "test_b.py"], unmatched: [], typed: false };
  expect(await select(["--env", "test"])).toEqual({ ...all, args: ["--env", "test"] });
  expect(await select([], "--base-url https://test.example")).toEqual({ ...all, args: [] });
});

test("a test after a project's flag is selected", async () => {
  expect(await select(["--slow", "test_b.py::test_b"])).toMatchObject({ args: ["--slow"], files: ["test_b.py"] });
});

test("only a typed selection has an order", async () => {
  const words = ["test_b.py", "test_a.py"];
  const runs = [
    select(words),
    select([], "", { ...everything, words }),
    select([], "", { ...everything, include: words.map((path) => ({ path })) }),
  ];
  expect((await Promise.all(runs)).map(({ typed }) => typed)).toEqual([true, true, false]);
});
