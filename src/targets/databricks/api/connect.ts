import type { DatabricksConfig } from "../../../project/configSchema";
import { FerryError } from "../../../protocol/error";
import type { Frontend } from "../../target";
import type { DatabricksClient } from "./client";

export interface Workspace {
  client: DatabricksClient;
  /** Which login is used, in words that hold no secret. */
  login: string;
  /** The profile's or environment's `cluster_id`, for a target that names no compute. */
  clusterId: string | undefined;
  /** Whether the profile or environment has `serverless_compute_id`. */
  serverless: boolean;
}

/** Reads the login from this machine. The first call signs in. */
export function connect(
  config: Pick<DatabricksConfig, "profile" | "host">,
  frontend: Pick<Frontend, "log">,
): Promise<Workspace> {
  frontend.log(`Databricks profile: ${config.profile ?? "the default"}`);
  return Promise.reject(new FerryError("usage", "This build cannot sign in to Databricks."));
}
