// The request for a one-time job run, on the compute that the config names.
import { randomUUID } from "node:crypto";
import type { DatabricksConfig } from "../../../project/configSchema";
import type { Submission } from "../api/shapes";
import type { Script } from "./task";

const defaultTimeout = 4 * 3600;
const defaultEnvironment = "4";
const environmentKey = "ferry";

export function timeoutOf(config: DatabricksConfig): number {
  return config.timeout ?? defaultTimeout;
}

/** Names it in messages. */
export function computeName({ cluster, jobCluster }: DatabricksConfig): string {
  if (jobCluster) return "the job cluster";
  return cluster ? `cluster ${cluster}` : "serverless compute";
}

/** A small machine that the workspace's cloud has. */
function smallNode(host: string): string {
  const { hostname } = new URL(host);
  if (/\.(azuredatabricks\.net|azure\.(us|cn))$/.test(hostname)) return "Standard_DS3_v2";
  return hostname.endsWith(".gcp.databricks.com") ? "n1-standard-4" : "i3.xlarge";
}

function computeOf({ cluster, jobCluster }: DatabricksConfig, host: string): Partial<Submission["tasks"][number]> {
  if (jobCluster) {
    const chosen = ["node_type_id", "instance_pool_id", "policy_id"].some((key) => key in jobCluster);
    return { new_cluster: { ...(!chosen && { node_type_id: smallNode(host) }), ...jobCluster } };
  }
  // Serverless would otherwise retry a task that died, whatever `max_retries` says.
  return cluster
    ? { existing_cluster_id: cluster }
    : { environment_key: environmentKey, disable_auto_optimization: true };
}

/** Each result has a token of its own, so sending one twice starts one run. */
export function submissionFor(
  config: DatabricksConfig,
  host: string,
  name: string,
  scripts: Record<string, Script>,
): Submission {
  const compute = computeOf(config, host);
  const spec = { environment_version: config.environmentVersion ?? defaultEnvironment };
  return {
    run_name: `Ferry: ${name}`,
    idempotency_token: `ferry-${randomUUID()}`,
    timeout_seconds: timeoutOf(config),
    tasks: Object.entries(scripts).map(([key, script]) => ({
      task_key: key,
      spark_python_task: script,
      max_retries: 0,
      ...compute,
    })),
    ...(compute.environment_key && {
      environments: [{ environment_key: environmentKey, spec }],
      performance_target: "PERFORMANCE_OPTIMIZED",
    }),
  };
}
