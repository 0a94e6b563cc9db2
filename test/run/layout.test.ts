import { expect, test } from "vitest";
import { planLayout } from "../../src/run/layout";
import { makeProject } from "../support/project";

test("folders in a target's install list come from the bundle, each with the dependencies of its build", async () => {
  const root = makeProject({ "libs/a/setup.py": "setup(name='a')", "libs/b/setup.py": "setup(name='b')" });
  const top = { dir: "", cwd: "", args: [], idPrefix: "" };
  const install = ["-e libs/a[gpu]", "./libs/b"];
  expect(await planLayout({ root, config: {} }, top, { type: "sandbox", install })).toMatchObject({
    distributions: [{ dir: "libs/a" }, { dir: "libs/b" }],
    unbuilt: [
      { dir: "libs/a", extras: ["gpu"] },
      { dir: "libs/b", extras: [] },
    ],
  });
});
