// All that planning a run needs to know of a kind of target, without opening it.
import type { TargetConfig } from "../project/configSchema";
import type { LinkLimits } from "./tether";

interface Traits {
  /** Its work ends with the Ferry that began it, unless it was detached. */
  onThisMachine: boolean;
  /** Tests run from the project's own folder, so nothing travels, and nothing is installed unasked. */
  inPlace: boolean;
  /** Something other than Ferry builds the project and provides its packages. */
  buildsItself: boolean;
}

const remote: Traits = { onThisMachine: false, inPlace: false, buildsItself: false };

const traits: Record<TargetConfig["type"], Traits> = {
  local: { onThisMachine: true, inPlace: true, buildsItself: false },
  sandbox: { onThisMachine: true, inPlace: false, buildsItself: false },
  bazel: { onThisMachine: true, inPlace: true, buildsItself: true },
  ssh: remote,
  command: remote,
  slurm: remote,
  databricks: remote,
};

export function traitsOf({ type }: TargetConfig): Traits {
  return traits[type];
}

/** Whether one interpreter serves run after run, and so cannot change its packages. */
export function keepsInterpreter(config: TargetConfig): boolean {
  return config.type === "databricks" && !config.jobCluster && !config.serverless;
}

/** Seconds for which a run goes on while nobody follows it. */
export function patienceOf(config: TargetConfig): number {
  return ("abandonAfter" in config ? config.abandonAfter : undefined) ?? 4 * 3600;
}

export function linkLimits(config: TargetConfig): LinkLimits | undefined {
  if (traitsOf(config).onThisMachine || config.type === "bazel" || config.type === "databricks") return undefined;
  return { timeout: config.linkTimeout ?? 20, reconnectFor: config.reconnectFor ?? 120 };
}
