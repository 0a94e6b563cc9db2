// Each of these starts a JVM, which CI has no time for.
import { expect, test } from "vitest";
import { runtimePython } from "../../scripts/setup/databricks.mjs";
import { ferry } from "../support/cli";
import { profileEnv, startStandin, testTools } from "../support/databricks";
import { outcomes, type RunJson } from "../support/json";
import { makeProject } from "../support/project";
import { environment, pythons } from "../support/python";
import { sparkProject } from "./notebookSamples";

async function check(root: string, args: string[], env: Record<string, string>): Promise<void> {
  const { json, stdout } = await ferry<RunJson>(root, ["run", "--json", ...args], { env });
  expect(outcomes(json), stdout).toEqual({
    "tests/test_one.py::test_views": "passed",
    "tests/test_two.ipynb::test_views": "passed",
    "tests/test_two.ipynb::test_udf": "passed",
  });
  expect(json).toMatchObject({ errors: [], problems: [] });
}

test("notebooks share a local session, and each sees its own views", async () => {
  await check(makeProject(sparkProject), ["--python", runtimePython()], { PYTHONPATH: testTools() });
});

test("so they do on Spark 4", async () => {
  const python = environment("spark-connect", ["pyspark[connect]==4.0.*", "pytest", "coverage", "pandas<3"], "3.12");
  await check(makeProject(sparkProject), ["--python", python, "--target", "sandbox", "--coverage"], {});
});

test("notebooks share the cluster's session, and each sees its own views", async () => {
  const standin = await startStandin({ libraries: testTools() });
  const config = `targets: { dev: { type: databricks, cluster: ${standin.clusterId} } }`;
  const root = makeProject({ ...sparkProject, "ferry.yaml": config });
  await check(root, ["--target", "dev", "--python", pythons.newest], profileEnv(standin));
});
