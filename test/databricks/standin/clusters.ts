import { z } from "zod";
import { input, invalid, longId, page, Refusal, type Routes } from "./http";
import { type Fleet, Machine } from "./machine";

export type ClusterState =
  "PENDING" | "RUNNING" | "RESTARTING" | "RESIZING" | "TERMINATING" | "TERMINATED" | "ERROR" | "UNKNOWN";

export interface ClusterOptions {
  id: string;
  name: string;
  state?: ClusterState;
  source?: "UI" | "API" | "JOB";
  /** USER_ISOLATION has no SparkContext. */
  mode?: "SINGLE_USER" | "USER_ISOLATION";
}

export class Cluster {
  state: ClusterState;
  /** Set this to make the next start end in TERMINATED, with this message. */
  startFailure?: string;
  private message = "";
  private sparkContextId = longId();
  private driver?: Machine;
  private timer?: NodeJS.Timeout;

  constructor(
    readonly options: ClusterOptions,
    private readonly fleet: Fleet,
  ) {
    this.state = options.state ?? "RUNNING";
  }

  get usable(): boolean {
    return this.state === "RUNNING" || this.state === "RESIZING";
  }

  get connect(): boolean {
    return this.options.mode === "USER_ISOLATION";
  }

  /** The driver, which starts when first needed. */
  machine(): Machine {
    return (this.driver ??= new Machine(this.fleet));
  }

  has(machine: Machine): boolean {
    return this.driver === machine;
  }

  /** A passing state moves on by itself. In one that is not usable, the driver's processes and disk are lost. */
  async setState(state: ClusterState, message = ""): Promise<void> {
    clearTimeout(this.timer);
    this.state = state;
    this.message = message;
    const later = (next: ClusterState, why?: string) => {
      this.timer = setTimeout(() => void this.setState(next, why), this.fleet.settings.startMs).unref();
    };
    if (state === "TERMINATING") later("TERMINATED", message);
    if (state === "PENDING" || state === "RESTARTING")
      later(this.startFailure ? "TERMINATED" : "RUNNING", this.startFailure);
    if (!this.usable) await this.restartDriver();
  }

  /** Every process on the driver dies, its disk is lost, and spark_context_id changes. */
  async restartDriver(): Promise<void> {
    const old = this.driver;
    this.driver = undefined;
    this.sparkContextId = longId();
    await old?.stop();
  }

  describe(): object {
    const { id, name, source = "UI", mode = "SINGLE_USER" } = this.options;
    const reason = this.message
      ? {
          code: "CLOUD_PROVIDER_LAUNCH_FAILURE",
          type: "CLOUD_FAILURE",
          parameters: { databricks_error_message: this.message },
        }
      : { code: "INACTIVITY", type: "SUCCESS" };
    return {
      cluster_id: id,
      cluster_name: name,
      cluster_source: source,
      data_security_mode: mode,
      spark_version: "15.4.x-scala2.12",
      num_workers: 1,
      state: this.state,
      state_message: this.message,
      spark_context_id: this.usable ? this.sparkContextId : undefined,
      termination_reason: this.state === "TERMINATED" ? reason : undefined,
    };
  }
}

export function findCluster(clusters: Cluster[], id: string): Cluster {
  const cluster = clusters.find(({ options }) => options.id === id);
  if (!cluster) throw invalid(`Cluster ${id} does not exist`);
  return cluster;
}

export function clusterRoutes(clusters: Cluster[], { settings }: Fleet): Routes {
  const named = z.object({ cluster_id: z.string() });
  return {
    "GET /api/2.1/clusters/get": (call) => findCluster(clusters, input(call, named).cluster_id).describe(),
    "GET /api/2.1/clusters/list": (call) => {
      const sources = call.queries["filter_by.cluster_sources"];
      // Filtered after paging, so that a page may be short and still not the last.
      const { items, next = "" } = page(clusters, call, settings.pageSize);
      const shown = items.filter(({ options }) => sources?.includes(options.source ?? "UI") ?? true);
      return { clusters: shown.length > 0 ? shown.map((one) => one.describe()) : undefined, next_page_token: next };
    },
    "POST /api/2.1/clusters/start": async (call) => {
      const { cluster_id } = input(call, named);
      const cluster = findCluster(clusters, cluster_id);
      if (cluster.options.source === "JOB")
        throw invalid(`Cluster ${cluster_id} is a job cluster and cannot be started.`);
      if (cluster.state !== "TERMINATED") {
        throw new Refusal(400, "INVALID_STATE", `Cluster ${cluster_id} is in unexpected state ${cluster.state}.`);
      }
      await cluster.setState("PENDING", "Finding instances for new nodes");
      return {};
    },
  };
}
