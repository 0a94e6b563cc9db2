// Where a target takes a project's files, found without contacting it.
import { createHash } from "node:crypto";
import type { Project } from "../project/project";
import { findTarget, targetAsWritten } from "./catalog";
import { findLogin } from "./databricks/auth/login";
import { quoteWord } from "./shell";
import { type SshHost, wayTo } from "./ssh/launch";

export interface Destination {
  /** Completes "Send the files to …". */
  name: string;
  /** Differs when the files would go elsewhere. A digest, since a command may hold a secret. */
  id: string;
}

function destination(name: string, ...identity: unknown[]): Destination {
  return { name, id: createHash("sha256").update(JSON.stringify(identity)).digest("hex") };
}

/** A project's own SSH config can give a familiar name to any machine, so ssh is asked where it leads. */
async function overSsh(config: SshHost, project: Project, signal: AbortSignal): Promise<Destination> {
  const way = config.sshConfig === undefined ? undefined : await wayTo(config, project, signal);
  return destination(way ? `${config.host} (${way})` : config.host, "ssh", config.host, config.sshConfig, way);
}

/** Empty when the files stay on this machine. */
export async function destinationsOf(project: Project, target: string, signal: AbortSignal): Promise<Destination[]> {
  const config = findTarget(project, target);
  switch (config.type) {
    case "local":
    case "sandbox":
    case "bazel":
      return [];
    case "ssh":
      return Promise.all([config.host].flat().map((host) => overSsh({ ...config, host }, project, signal)));
    case "slurm":
      if (config.host === undefined) return [destination("this machine's Slurm cluster", "slurm")];
      return [await overSsh({ ...config, host: config.host }, project, signal)];
    case "command": {
      const written = targetAsWritten(project, target);
      const words = (written.type === "command" ? written : config).command;
      return [destination(`the command ${words.map(quoteWord).join(" ")}`, "command", config.command)];
    }
    case "databricks": {
      const { origin, workspaceId } = await findLogin(config);
      return [destination(`the Databricks workspace ${origin}`, "databricks", origin, workspaceId)];
    }
  }
}
