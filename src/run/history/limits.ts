import type { TargetConfig } from "../../project/configSchema";
import type { LinkLimits } from "../../targets/tether";

/** Work on this machine ends with the Ferry that began it, unless it was detached. */
export function isOnThisMachine({ type }: TargetConfig): boolean {
  return ["local", "sandbox", "bazel"].includes(type);
}

/** Seconds for which a run goes on while nobody follows it. */
export function patienceOf(config: TargetConfig): number {
  return ("abandonAfter" in config ? config.abandonAfter : undefined) ?? 4 * 3600;
}

export function linkLimits(config: TargetConfig): LinkLimits | undefined {
  if (isOnThisMachine(config) || config.type === "bazel" || config.type === "databricks") return undefined;
  return { timeout: config.linkTimeout ?? 20, reconnectFor: config.reconnectFor ?? 120 };
}
