// The environments of a dbx project: profiles from .dbx/project.json, compute from conf/deployment.*.
import { type DatabricksConfig, databricksTarget } from "../../../project/configSchema";
import type { Tree } from "../../../project/configYaml";
import type { Candidate } from "./candidate";
import { at, entriesOf, itemsOf, jinja, readDocument, readFirst, textAt } from "./document";

const projectFile = ".dbx/project.json";
const deploymentFiles = ["json", "yml", "yaml", "json.j2", "yaml.j2", "yml.j2"].map((end) => `conf/deployment.${end}`);
const reference = /^(cluster|cluster-policy|instance-pool|instance-profile|file|file:fuse):\/\/|\$\{env:/;
/** dbx's own additions to the Jobs API. */
const byName = /(^|\.)(policy_name|(driver_)?instance_pool_name|instance_profile_name)$/;

/** Without what only dbx can work out, which goes in `notes`. */
function valueOf(tree: Tree, key: string, notes: string[]): unknown {
  const text = tree.kind === "scalar" ? tree.text : "";
  const cause = (key + text).includes(jinja)
    ? "it uses Jinja, which Ferry does not evaluate"
    : (reference.test(text) || byName.test(key)) && "only dbx can resolve it";
  if (cause) {
    notes.push(`${key.replaceAll(jinja, "…")} is left out: ${cause}.`);
    return undefined;
  }
  if (tree.kind === "scalar") return /(_version|_id|_name)$/.test(key) ? textAt(tree) : tree.readings[0];
  const inner =
    tree.kind === "list" ? tree.items.map((item, index) => [String(index), item] as const) : [...tree.entries];
  const kept = inner.flatMap(([name, item]) => {
    const value = valueOf(item, `${key}.${name}`, notes);
    return value === undefined ? [] : [[name, value] as const];
  });
  if (kept.length === 0 && inner.length > 0) return undefined;
  return tree.kind === "list" ? kept.map(([, value]) => value) : Object.fromEntries(kept);
}

type Compute = Pick<Candidate, "clusterName" | "notes"> & { keys: Pick<DatabricksConfig, "cluster" | "jobCluster"> };

/** `holder` is a workflow, a task or an entry of `job_clusters`. */
function computeOf(holder: Tree): Compute[] {
  const notes: string[] = [];
  const id = textAt(holder, "existing_cluster_id");
  const name = id?.startsWith("cluster://") ? id.slice("cluster://".length) : textAt(holder, "existing_cluster_name");
  if ((name ?? id)?.includes(jinja) || id?.includes("${")) {
    return [{ keys: {}, notes: ["The cluster is left out: it uses Jinja, which Ferry does not evaluate."] }];
  }
  if (name) return [{ keys: {}, clusterName: name, notes }];
  if (id) return [{ keys: { cluster: id }, notes }];
  const made = at(holder, "new_cluster");
  if (!made) return [];
  const jobCluster = databricksTarget.shape.jobCluster.safeParse(valueOf(made, "new_cluster", notes));
  if (!jobCluster.success)
    notes.push(`new_cluster on line ${made.line} is left out: it is not a cluster's definition.`);
  return [{ keys: jobCluster.data ? { jobCluster: jobCluster.data } : {}, notes }];
}

/** One for each environment and each different compute in it. */
export async function fromDbx(root: string): Promise<Candidate[]> {
  const profiles = at(await readDocument(root, projectFile), "environments");
  const deployment = await readFirst(root, deploymentFiles, { templated: true });
  const workflowsOf = (tree: Tree | undefined): Tree[] => itemsOf(at(tree, "workflows") ?? at(tree, "jobs"));
  const deployed = new Map(
    at(deployment?.tree, "environments")
      ? entriesOf(at(deployment?.tree, "environments"))
      : entriesOf(deployment?.tree).filter(([, tree]) => workflowsOf(tree).length > 0),
  );
  const names = new Set([...deployed.keys(), ...entriesOf(profiles).map(([name]) => name)]);
  return [...names].flatMap((name) => {
    const profile = textAt(profiles, name, "profile");
    const computes = workflowsOf(deployed.get(name))
      .flatMap((workflow) => [workflow, ...itemsOf(at(workflow, "job_clusters")), ...itemsOf(at(workflow, "tasks"))])
      .flatMap(computeOf);
    const distinct = [...new Map(computes.map((one) => [JSON.stringify(one), one])).values()];
    const found: Compute[] = distinct.length > 0 ? distinct : [{ keys: {}, notes: [] }];
    return found.map(({ keys, ...rest }): Candidate => ({
      name: name.replaceAll(jinja, "dbx"),
      file: deployment && deployed.has(name) ? deployment.file : projectFile,
      target: { type: "databricks", ...(profile && !profile.includes("${") && { profile }), ...keys },
      ...rest,
    }));
  });
}
