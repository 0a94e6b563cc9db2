// A stand-in for a Databricks workspace: its HTTP API on loopback, over real Python processes and real Spark.
import { once } from "node:events";
import { mkdtempSync, realpathSync } from "node:fs";
import { rm } from "node:fs/promises";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import os from "node:os";
import path from "node:path";
import { Auth, user } from "./auth";
import { Cluster, type ClusterOptions, clusterRoutes } from "./clusters";
import { Contexts } from "./commands";
import { type Fault, matches, refusalOf, takeFault } from "./faults";
import { type Call, readCall, Refusal, Reply, type Routes, send } from "./http";
import { jobRoutes, type Run } from "./jobs";
import { Fleet } from "./machine";
import { defaults, type Settings } from "./settings";
import { type MountWrite, Storage } from "./storage";
import { volumeRoutes } from "./volumes";
import { workspaceRoutes } from "./workspace";

export interface StandinOptions extends Partial<Settings> {
  /** Clusters besides the running one that `clusterId` names. */
  clusters?: ClusterOptions[];
  /** False forces what a machine without mount namespaces gets. */
  namespace?: boolean;
}

export interface Standin {
  host: string;
  /** A personal token. */
  token: string;
  clientId: string;
  clientSecret: string;
  user: string;
  clusterId: string;
  /** The cluster of `clusterId`: `setState("TERMINATED")`, `restartDriver()`, `startFailure`. */
  cluster: Cluster;
  clusters: Cluster[];
  volume: string;
  /** Each driver has a folder in here, with its `driver.log` and its `disk`. */
  folder: string;
  /** Whether the mounts are real. Otherwise only Python's file functions see them. */
  namespace: boolean;
  settings: Settings;
  /** Every call since the start or `reset()`, in order of arrival. */
  requests: Call[];
  /** Those whose path holds this text, such as "commands/execute". */
  calls(on: Fault["on"]): Call[];
  runs: Run[];
  /** The ids of the living contexts. */
  contexts(): string[];
  /** The files in the workspace and the volumes, by their paths on a cluster. */
  files(): string[];
  /** What Python on a cluster has opened for writing on a mount, even if it is gone again. */
  mountWrites(): MountWrite[];
  /** The bytecode and SQLite among them. */
  litter(): string[];
  fail(fault: Fault): Fault;
  /** An OAuth token, as a command-line login would get. */
  issueToken(): string;
  /** Expires every OAuth token issued so far. */
  expireTokens(): void;
  /** Evicts these contexts, or all. */
  loseContexts(ids?: string[]): void;
  /** Forgets faults and recorded requests, and restores the settings. */
  reset(): void;
  stop(): Promise<void>;
}

async function answer(call: Call, routes: Routes, auth: Auth): Promise<Reply> {
  try {
    auth.check(call);
    const key = `${call.method} ${call.path}`;
    const handler = routes[key] ?? routes[key.replace(/(\/fs\/\w+\/).*/s, "$1*")];
    if (!handler) throw new Refusal(404, "ENDPOINT_NOT_FOUND", `No API found for '${key}'`);
    const result = await handler(call);
    return result instanceof Reply ? result : new Reply(200, result);
  } catch (error) {
    if (error instanceof Refusal) return error.replyTo(call);
    console.error(error);
    return new Refusal(500, "INTERNAL_ERROR", String(error)).replyTo(call);
  }
}

export async function serve(python: string, options: StandinOptions = {}): Promise<Standin> {
  const { clusters: others = [], namespace = true, ...chosen } = options;
  const settings = { ...defaults, ...chosen };
  const folder = realpathSync(mkdtempSync(path.join(os.tmpdir(), "standin-")));
  const volume = "/Volumes/main/default/files";
  const folders = [`/Workspace/Users/${user}`, "/Workspace/Shared", volume, "/dbfs"];
  const storage = new Storage(path.join(folder, "storage"), settings, folders);
  const fleet = new Fleet(python, folder, storage.folder, settings, namespace);
  const cluster = new Cluster({ id: "0101-120000-standin1", name: "Stand-in" }, fleet);
  const clusters = [cluster, ...others.map((other) => new Cluster(other, fleet))];
  const auth = new Auth(settings);
  const contexts = new Contexts(clusters, settings);
  const runs: Run[] = [];
  const faults: Fault[] = [];
  const requests: Call[] = [];
  const routes = {
    ...auth.routes,
    ...clusterRoutes(clusters, fleet),
    ...contexts.routes,
    ...workspaceRoutes(storage, settings),
    ...volumeRoutes(storage, settings),
    ...jobRoutes(runs, clusters, fleet, storage),
  };

  const server = createServer(async (request, response) => {
    const call = await readCall(request).catch(() => undefined);
    if (!call) return void response.destroy();
    requests.push(call);
    const fault = takeFault(faults, call);
    if (fault?.afterWork) await answer(call, routes, auth);
    const reply = fault ? refusalOf(fault)?.replyTo(call) : await answer(call, routes, auth);
    if (!reply) return void response.destroy();
    call.status = reply.status;
    send(response, reply);
  });
  server.keepAliveTimeout = 120_000;
  await once(server.listen(0, "127.0.0.1"), "listening");

  return {
    host: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    token: auth.token,
    clientId: auth.clientId,
    clientSecret: auth.clientSecret,
    clusterId: cluster.options.id,
    namespace: fleet.namespace,
    ...{ user, cluster, clusters, volume, folder, settings, requests, runs },
    calls: (on) => requests.filter((call) => matches(call, on)),
    contexts: () => contexts.ids(),
    files: () => storage.files(),
    mountWrites: () => storage.mountWrites(),
    litter: () => storage.mountWrites().flatMap(({ kind, path }) => (kind === "file" ? [] : path)),
    fail(fault) {
      fault.times ??= 1;
      faults.push(fault);
      return fault;
    },
    issueToken: () => auth.issue(),
    expireTokens: () => auth.expire(),
    loseContexts: (ids = contexts.ids()) => ids.forEach((id) => contexts.lose(id)),
    reset() {
      faults.length = requests.length = 0;
      Object.assign(settings, defaults, chosen);
    },
    async stop() {
      server.close().closeAllConnections();
      for (const run of runs) run.stop("CANCELED");
      storage.dispose();
      await fleet.dispose();
      await rm(folder, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}
