import type { Frontend } from "../../target";
import { findLogin, type Login, type Wanted } from "../auth/login";
import { DatabricksClient } from "./client";
import { proxyFor } from "./proxy";
import { SignedSession } from "./session";
import { Wire } from "./wire";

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
export async function connect(
  wanted: Wanted,
  frontend: Pick<Frontend, "log" | "proxy">,
  env: NodeJS.ProcessEnv = process.env,
): Promise<Workspace> {
  const find = (): Promise<Login> => findLogin(wanted, env);
  const login = await find();
  const { origin, method, source, clusterId, serverless } = login;
  const wire = new Wire(origin, () => proxyFor(new URL(origin), env, frontend.proxy?.()), frontend.log);
  const client = new DatabricksClient(new SignedSession(login, find, wire, env));
  const how = method.type === "any" ? "databricks-cli or azure-cli" : method.type;
  return { client, login: `${how} from ${source}`, clusterId, serverless };
}
