// The Databricks routes that Ferry uses. `connect` in connect.ts gives a signed-in client.
import type { z } from "zod";
import { FerryError } from "../../../protocol/error";
import type { Call, Session } from "./call";
import { ApiError, isMissing } from "./error";
import { parseExact } from "./json";
import * as shapes from "./shapes";

export interface ContextRef {
  clusterId: string;
  contextId: string;
}

/** The largest file that the workspace imports or exports. Its base64 form is a third larger. */
const workspaceFileLimit = 10 * 1024 * 1024;
const maxPages = 1000;

type Route = Pick<Call, "method" | "path" | "query" | "body" | "repeatable">;
type About = Pick<Call, "action" | "needs" | "ifMissing">;

const get = (path: string, query?: Call["query"]): Route => ({ method: "GET", path, query, repeatable: true });
const post = (path: string, body: object): Route => ({
  method: "POST",
  path,
  body: JSON.stringify(body),
  repeatable: true,
});
const onVolume = (method: Call["method"], kind: "files" | "directories", path: string): Route => {
  const parts = path.split("/");
  if (parts[0] !== "" || parts.some((part) => part === "." || part === "..")) {
    throw new FerryError("usage", `${path} is not a plain absolute path. Check "volume" in ferry.yaml.`, {
      targetKey: "volume",
    });
  }
  return { method, path: `/api/2.0/fs/${kind}${parts.map(encodeURIComponent).join("/")}`, repeatable: true };
};

const aboutCluster = (verb: string, id: string, level = "CAN ATTACH TO"): About => ({
  action: `${verb} cluster ${id}`,
  needs: `${level} on the cluster`,
  ifMissing: 'Check "cluster" in ferry.yaml: it takes the id of a cluster in this workspace, which Add Target lists.',
});
const aboutContext = (verb: string, id: string): About => ({
  action: `${verb} on cluster ${id}`,
  needs: "CAN ATTACH TO on the cluster, and the command-execution scope if your token has scopes",
});
const aboutWorkspace = (verb: string, path: string): About => ({
  action: `${verb} ${path} in the workspace`,
  needs: 'CAN MANAGE on that folder, or set "workspaceDir" in ferry.yaml to a folder of your own',
});
const aboutVolume = (verb: string, path: string): About => ({
  action: `${verb} ${path}`,
  needs: "USE CATALOG, USE SCHEMA, READ VOLUME and WRITE VOLUME",
  ifMissing: 'Check "volume" in ferry.yaml.',
});
const aboutRun = (verb: string, id: string): About => ({ action: `${verb} job run ${id}`, needs: "access to the run" });

function absent(error: unknown): undefined {
  if (isMissing(error)) return undefined;
  throw error;
}

/** Each call survives throttling, passing faults and an expired token, and else throws an `ApiError`. */
export class DatabricksClient {
  constructor(private readonly session: Session) {}

  get host(): string {
    return this.session.host;
  }

  me(signal: AbortSignal): Promise<shapes.User> {
    const about = { action: "look up the current user", needs: "access to this workspace" };
    return this.read(shapes.user, get("/api/2.0/preview/scim/v2/Me"), about, signal);
  }

  getCluster(clusterId: string, signal: AbortSignal): Promise<shapes.Cluster> {
    const route = get("/api/2.1/clusters/get", { cluster_id: clusterId });
    return this.read(shapes.cluster, route, aboutCluster("find", clusterId), signal);
  }

  /** All-purpose clusters only. */
  async listClusters(signal: AbortSignal): Promise<shapes.Cluster[]> {
    const route = get("/api/2.1/clusters/list", { page_size: "100" });
    const pages = await this.pages(shapes.clusterPage, route, { action: "list clusters" }, signal);
    return pages
      .flatMap((page) => page.clusters ?? [])
      .filter((one) => ["UI", "API"].includes(one.cluster_source ?? "UI"));
  }

  /** Does not wait. A cluster that is already on its way up is no error. */
  async startCluster(clusterId: string, signal: AbortSignal): Promise<void> {
    const route = post("/api/2.1/clusters/start", { cluster_id: clusterId });
    await this.send(route, aboutCluster("start", clusterId, "CAN RESTART"), signal).catch((error: unknown) => {
      if (!(error instanceof ApiError && error.code === "INVALID_STATE")) throw error;
    });
  }

  /** Resolves to the context's id, which may still be pending. */
  async createContext(clusterId: string, signal: AbortSignal): Promise<string> {
    const route = post("/api/1.2/contexts/create", { clusterId, language: "python" });
    return (await this.read(shapes.created, route, aboutContext("create a context", clusterId), signal)).id;
  }

  async contextStatus({ clusterId, contextId }: ContextRef, signal: AbortSignal): Promise<shapes.ContextState> {
    const route = get("/api/1.2/contexts/status", { clusterId, contextId });
    return (await this.read(shapes.context, route, aboutContext("find the context", clusterId), signal)).status;
  }

  async destroyContext({ clusterId, contextId }: ContextRef, signal: AbortSignal): Promise<void> {
    const route = post("/api/1.2/contexts/destroy", { clusterId, contextId });
    await this.send(route, aboutContext("end the context", clusterId), signal);
  }

  /** Resolves to the command's id. Say `repeatable` only if running the code twice does no harm. */
  async execute(
    { clusterId, contextId }: ContextRef,
    command: string,
    { repeatable }: { repeatable: boolean },
    signal: AbortSignal,
  ): Promise<string> {
    const route = {
      ...post("/api/1.2/commands/execute", { clusterId, contextId, language: "python", command }),
      repeatable,
    };
    return (await this.read(shapes.created, route, aboutContext("run a command", clusterId), signal)).id;
  }

  commandStatus({ clusterId, contextId }: ContextRef, commandId: string, signal: AbortSignal): Promise<shapes.Command> {
    const route = get("/api/1.2/commands/status", { clusterId, contextId, commandId });
    return this.read(shapes.command, route, aboutContext("follow a command", clusterId), signal);
  }

  async cancelCommand({ clusterId, contextId }: ContextRef, commandId: string, signal: AbortSignal): Promise<void> {
    const route = post("/api/1.2/commands/cancel", { clusterId, contextId, commandId });
    await this.send(route, aboutContext("cancel a command", clusterId), signal);
  }

  /** Makes its parents too. */
  async makeWorkspaceFolder(path: string, signal: AbortSignal): Promise<void> {
    await this.send(post("/api/2.0/workspace/mkdirs", { path }), aboutWorkspace("create", path), signal);
  }

  /** Overwrites. The folder must exist. */
  async writeWorkspaceFile(path: string, bytes: Uint8Array, signal: AbortSignal): Promise<void> {
    if (bytes.length > workspaceFileLimit) {
      throw new FerryError("target", `${path} is over the workspace's limit of 10 MB. Set "volume" in ferry.yaml.`, {
        targetKey: "volume",
      });
    }
    const body = { path, content: Buffer.from(bytes).toString("base64"), format: "RAW", overwrite: true };
    await this.send(post("/api/2.0/workspace/import", body), aboutWorkspace("write", path), signal);
  }

  /** Undefined if it is not there, or not yet visible. */
  readWorkspaceFile(path: string, signal: AbortSignal): Promise<Buffer | undefined> {
    const route = get("/api/2.0/workspace/export", { path, direct_download: "true" });
    return this.send(route, aboutWorkspace("read", path), signal).catch(absent);
  }

  /** Empty if the folder is not there. */
  async listWorkspaceFolder(path: string, signal: AbortSignal): Promise<shapes.WorkspaceEntry[]> {
    const route = get("/api/2.0/workspace/list", { path });
    const list = await this.read(shapes.workspaceList, route, aboutWorkspace("list", path), signal).catch(absent);
    return list?.objects ?? [];
  }

  /** A file, or a folder with all in it. One that is not there is no error. */
  async deleteWorkspacePath(path: string, signal: AbortSignal): Promise<void> {
    const route = post("/api/2.0/workspace/delete", { path, recursive: true });
    await this.send(route, aboutWorkspace("delete", path), signal).catch(absent);
  }

  /** Makes its parents too. */
  async makeVolumeFolder(path: string, signal: AbortSignal): Promise<void> {
    await this.send(onVolume("PUT", "directories", path), aboutVolume("create", path), signal);
  }

  /** Overwrites. */
  async writeVolumeFile(path: string, bytes: Uint8Array, signal: AbortSignal): Promise<void> {
    const route = { ...onVolume("PUT", "files", path), query: { overwrite: "true" }, body: bytes };
    await this.send(route, aboutVolume("write", path), signal);
  }

  /** Undefined if it is not there, or not yet visible. */
  async readVolumeFile(path: string, signal: AbortSignal): Promise<Buffer | undefined> {
    return await this.send(onVolume("GET", "files", path), aboutVolume("read", path), signal).catch(absent);
  }

  /** Empty if the folder is not there. */
  async listVolumeFolder(path: string, signal: AbortSignal): Promise<shapes.VolumeEntry[]> {
    const route = onVolume("GET", "directories", path);
    const pages = await this.pages(shapes.volumePage, route, aboutVolume("list", path), signal).catch(absent);
    return pages?.flatMap((page) => page.contents ?? []) ?? [];
  }

  /** One that is not there is no error. */
  async deleteVolumeFile(path: string, signal: AbortSignal): Promise<void> {
    await this.send(onVolume("DELETE", "files", path), aboutVolume("delete", path), signal).catch(absent);
  }

  /** The folder must be empty. One that is not there is no error. */
  async deleteVolumeFolder(path: string, signal: AbortSignal): Promise<void> {
    await this.send(onVolume("DELETE", "directories", path), aboutVolume("delete", path), signal).catch(absent);
  }

  /** Resolves to the run's id. */
  async submitRun(submission: shapes.Submission, signal: AbortSignal): Promise<string> {
    const about = {
      action: "submit a job run",
      needs: "the right to use that compute, or a cluster policy (policy_id)",
    };
    return (await this.read(shapes.submitted, post("/api/2.2/jobs/runs/submit", submission), about, signal)).run_id;
  }

  async getRun(runId: string, signal: AbortSignal): Promise<shapes.JobRun> {
    const route = get("/api/2.2/jobs/runs/get", { run_id: runId });
    const pages = await this.pages(shapes.run, route, aboutRun("follow", runId), signal);
    return { ...pages[0], tasks: pages.flatMap((page) => page.tasks ?? []), next_page_token: undefined };
  }

  /** Takes a task's `run_id`, not its parent's. */
  getRunOutput(taskRunId: string, signal: AbortSignal): Promise<shapes.RunOutput> {
    const route = get("/api/2.2/jobs/runs/get-output", { run_id: taskRunId });
    return this.read(shapes.runOutput, route, aboutRun("read the output of", taskRunId), signal);
  }

  /** Does not wait. */
  async cancelRun(runId: string, signal: AbortSignal): Promise<void> {
    const route = { ...post("/api/2.2/jobs/runs/cancel", {}), body: `{"run_id":${String(BigInt(runId))}}` };
    await this.send(route, aboutRun("cancel", runId), signal);
  }

  private send(route: Route, about: About, signal: AbortSignal): Promise<Buffer> {
    return this.session.send({ ...route, ...about }, signal);
  }

  private async read<T>(shape: z.ZodType<T>, route: Route, about: About, signal: AbortSignal): Promise<T> {
    const body = await this.send(route, about, signal);
    try {
      return shape.parse(parseExact(body.toString("utf8")));
    } catch {
      const detail = `the reply to ${route.path} is not what the Databricks API sends`;
      const message = `Cannot ${about.action}: ${detail}. Check that ${this.host} is a workspace's address.`;
      throw new ApiError(message, { status: 200, code: "UNREADABLE_REPLY", detail });
    }
  }

  private async pages<T extends { next_page_token?: string }>(
    shape: z.ZodType<T>,
    route: Route,
    about: About,
    signal: AbortSignal,
  ): Promise<[T, ...T[]]> {
    const pages: [T, ...T[]] = [await this.read(shape, route, about, signal)];
    const seen = new Set<string>();
    for (let token = pages[0].next_page_token; token; token = pages.at(-1)?.next_page_token) {
      if (seen.has(token) || seen.size >= maxPages) {
        throw new FerryError(
          "target",
          `Cannot ${about.action}: the list from ${this.host} never ends. Try again later.`,
          { step: "again" },
        );
      }
      seen.add(token);
      pages.push(await this.read(shape, { ...route, query: { ...route.query, page_token: token } }, about, signal));
    }
    return pages;
  }
}
