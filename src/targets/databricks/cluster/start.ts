// Waits until an all-purpose cluster can take commands, and starts it if the user agrees.
import { setTimeout } from "node:timers/promises";
import { FerryError } from "../../../protocol/error";
import type { RunEvent } from "../../../protocol/events";
import type { Frontend } from "../../target";
import type { DatabricksClient } from "../api/client";
import { oneLine } from "../api/error";
import type { Cluster } from "../api/shapes";

const patienceMinutes = 30;
/** For this long after a start, the cluster may still show the state that it had before. */
const staleMs = 10_000;

export function isUsable({ state }: Cluster): boolean {
  return state === "RUNNING" || state === "RESIZING";
}

export function nameOf({ cluster_id: id, cluster_name: name }: Cluster): string {
  return name ? `${oneLine(name)} (${id})` : id;
}

/** Such as `TERMINATED (INACTIVITY: Inactive cluster terminated)`. */
export function stateOf(cluster: Cluster): string {
  const why = [cluster.termination_reason?.code, cluster.state_message].filter(Boolean).join(": ");
  return why ? `${cluster.state} (${oneLine(why).replace(/\.$/, "")})` : cluster.state;
}

async function requireConsent(cluster: Cluster, frontend: Frontend, signal: AbortSignal): Promise<void> {
  if (cluster.cluster_source === "JOB") {
    const fix = 'Give "cluster" in ferry.yaml an all-purpose cluster, or use "jobCluster".';
    throw new FerryError("usage", `Cluster ${nameOf(cluster)} belonged to a job, and cannot be started. ${fix}`, {
      targetKey: "cluster",
    });
  }
  if (frontend.startCluster) return;
  const prompt = `Start cluster ${nameOf(cluster)}?\nIt is stopped. Starting takes some minutes, and it is billed while it runs.`;
  if (await frontend.ask?.({ kind: "confirm", prompt }, signal)) return;
  const how = frontend.ask ? "Run again and let Ferry start it" : "Pass --start-cluster to have Ferry start it";
  throw new FerryError(
    "target",
    `Cluster ${nameOf(cluster)} is ${stateOf(cluster)}. ${how}, or start it in Databricks.`,
    { step: "again" },
  );
}

function progressOf(cluster: Cluster): string {
  const doing = { TERMINATING: "waiting for the cluster to stop", RESTARTING: "restarting the cluster" }[cluster.state];
  const said = cluster.state === "TERMINATED" ? "" : oneLine(cluster.state_message ?? "").slice(0, 80);
  return `${doing ?? "starting the cluster"}${said && `: ${said}`}`;
}

export async function* awaitCluster(
  client: DatabricksClient,
  id: string,
  frontend: Frontend,
  signal: AbortSignal,
): AsyncGenerator<Extract<RunEvent, { type: "phase" }>, Cluster> {
  const since = Date.now();
  let agreed = false;
  let startedAt: number | undefined;
  let rising = false;
  let shown = "";
  for (let pause = 250; ; pause = Math.min(pause * 1.5, 5000)) {
    const cluster = await client.getCluster(id, signal);
    if (isUsable(cluster)) return cluster;
    const down = cluster.state === "TERMINATED" || cluster.state === "TERMINATING";
    const fellBack = down && (rising || Date.now() - (startedAt ?? Infinity) > staleMs);
    if (fellBack || cluster.state === "ERROR") {
      const message = `Cluster ${nameOf(cluster)} did not start: it is ${stateOf(cluster)}.`;
      throw new FerryError(
        "target",
        `${message} Its event log in Databricks says more.`,
        { step: "again" },
        { targetKey: "cluster" },
      );
    }
    if (Date.now() - since > patienceMinutes * 60_000) {
      const message = `Cluster ${nameOf(cluster)} is still ${stateOf(cluster)} after ${patienceMinutes} minutes.`;
      throw new FerryError("target", `${message} Run again when it is up.`, { step: "again" });
    }
    rising ||= !down;
    if (down && !agreed) await requireConsent(cluster, frontend, signal);
    agreed ||= down;
    if (cluster.state === "TERMINATED" && startedAt === undefined) {
      await client.startCluster(id, signal);
      startedAt = Date.now();
    }
    if (progressOf(cluster) !== shown) yield { type: "phase", text: (shown = progressOf(cluster)) };
    await setTimeout(pause, undefined, { signal });
  }
}
