import { expect, test } from "vitest";
import { readConfig } from "../../../src/project/config";
import { addTarget } from "../../../src/project/configEdit";
import { findImports } from "../../../src/targets/databricks/import";
import { type Files, makeProject } from "../../support/project";

const type = "databricks";
const found = (files: Files, env = {}) => findImports(makeProject(files), env);
const problem = async (files: Files) => (await found(files)).problems.map((one) => one.message).join();

test("a bundle's targets take overrides, variables and included files, the default first", async () => {
  const { candidates } = await found(
    {
      "databricks.yml": `
        bundle: { name: shop, cluster_id: "\${var.cluster}" }
        include: [conf/*.yml, ../*.yml]
        workspace: { host: "https://top.example/?o=42" }
        variables:
          cluster: { default: 0101-top }
        targets:
          prod:
            workspace: { host: prod.example, profile: "\${var.unset}" }
            variables: { cluster: { lookup: { cluster: Shared } } }
          dev: { default: true, workspace: { profile: "\${var.who}" } }
          mine:`,
      "conf/more.yml": "targets:\n  old: { compute_id: 0101-old }",
      ".databricks/bundle/mine/variable-overrides.json": '{"cluster": "0101-mine"}',
    },
    { BUNDLE_VAR_who: "me" },
  );
  const host = "https://top.example/?o=42";
  expect(candidates.map(({ name, target }) => [name, target])).toEqual([
    ["dev", { type, profile: "me", host, cluster: "0101-top" }],
    ["prod", { type, host: "https://prod.example" }],
    ["mine", { type, host, cluster: "0101-mine" }],
    ["old", { type, host, cluster: "0101-old" }],
  ]);
  expect(candidates[1]).toMatchObject({ clusterName: "Shared", notes: [expect.stringContaining("${var.unset}")] });
});

test("dbx's anchors and merge keys are followed, Jinja is reported, and the result fits ferry.yaml", async () => {
  const deployment = `
custom:
  base: &base
    spark_version: 15.4.x-scala2.12
    num_workers: 4
    policy_id: cluster-policy://Small
    spark_conf: { spark.speculation: true }
    spark_env_vars:
      KEY: "{{secrets/a/b}}"
      WHO: {{ env['USER'] }}
  static: &static
    new_cluster: { <<: *base, num_workers: 1 }
environments:
  default:
    workflows:
      - { name: one, <<: *static }
      - name: two
        job_clusters: [{ job_cluster_key: a, <<: *static }]
        tasks: [{ existing_cluster_id: 0101-abc }, { existing_cluster_id: "cluster://Café" }]
`;
  const root = makeProject({
    "conf/deployment.yml": Buffer.from(`\uFEFF${deployment.replaceAll("\n", "\r\n")}`, "utf16le"),
    ".dbx/project.json": JSON.stringify(
      { environments: { default: { profile: "team" }, qa: { profile: "qa" } } },
      null,
      "\t",
    ),
  });
  const { candidates, problems } = await findImports(root, {});
  const jobCluster = {
    spark_version: "15.4.x-scala2.12",
    num_workers: 1,
    spark_conf: { "spark.speculation": "true" },
    spark_env_vars: { KEY: "{{secrets/a/b}}" },
  };
  expect(problems).toEqual([]);
  expect(candidates.map(({ target, clusterName }) => [target, clusterName])).toEqual([
    [{ type, profile: "team", jobCluster }, undefined],
    [{ type, profile: "team", cluster: "0101-abc" }, undefined],
    [{ type, profile: "team" }, "Café"],
    [{ type, profile: "qa" }, undefined],
  ]);
  expect(candidates[0].notes.join(" ")).toMatch(/policy_id is left out.*WHO is left out: it uses Jinja/);
  await addTarget(root, "job", candidates[0].target);
  expect((await readConfig(root)).targets).toEqual({ job: candidates[0].target });
});

test("dbx's old JSON has environments at the top", async () => {
  const { candidates } = await found({ "conf/deployment.json": '{"dev": {"jobs": [{"existing_cluster_name": "A"}]}}' });
  expect(candidates).toMatchObject([{ name: "dev", clusterName: "A" }]);
});

test("a file that cannot be imported is named, with the cause", async () => {
  const bomb = Array.from({ length: 9 }, (_, n) => `a${n + 1}: &a${n + 1} [${`*a${n},`.repeat(9)}]`).join("\n");
  expect(await problem({ "conf/deployment.yml.j2": "a: 1\n{% if x %}" })).toMatch(/yml.j2, line 2: .*Jinja/);
  expect(await problem({ "databricks.yml": `a0: &a0 x\n${bomb}` })).toMatch(/fewer aliases/);
  expect(await problem({ "databricks.yml": "#".repeat(200_000) })).toMatch(/at most 128 KB/);
  expect(await problem({ "databricks.yml": Buffer.from("bundle: { name: café }", "latin1") })).toMatch(/UTF-8/);
  const both = await found({ "databricks.yml": "a: [", ".dbx/project.json": '{"environments": {"a": {}}}' });
  expect([both.problems.length, both.candidates.length]).toEqual([1, 1]);
});

test("ferry.yaml takes one kind of compute for a target", async () => {
  const root = makeProject({
    "ferry.yaml": "targets:\n  a:\n    type: databricks\n    cluster: x\n    serverless: true",
  });
  await expect(readConfig(root)).rejects.toThrow(/line 2: targets.a: cluster and serverless are both set/);
});
