// A Slurm target's settings, as the agent on the login node takes them.
import { createHash } from "node:crypto";
import os from "node:os";
import type { SlurmConfig } from "../../project/configSchema";
import { FerryError } from "../../protocol/error";
import type { SlurmRequest } from "../../protocol/job";
import { posixScript } from "../shell";

/** The batch script exports the code, so that only the agent knows its own modules. */
const workerArgs = ["-c", "import os;exec(os.environ['FERRY_START'])"];

/** These would multiply the job, replace its script, or keep its id from Ferry. */
const reserved = /^(--(array|wrap|wait|test-only|quiet)(?![\w-])|-[aWQ])/;

export function sbatchArgs({ partition, account, time, cpus, memory, gpus, args = [] }: SlurmConfig): string[] {
  const flags = {
    partition,
    account,
    time,
    "cpus-per-task": cpus,
    mem: memory?.replaceAll(" ", ""),
    // Unlike --gpus, every kind of cluster takes this.
    gres: gpus === undefined || gpus === "0" ? undefined : `gpu:${gpus}`,
  };
  const given = Object.entries(flags).flatMap(([name, value]) => (value === undefined ? [] : [`--${name}=${value}`]));
  const extra = args.flatMap(splitOption);
  const refused = extra.map((word) => reserved.exec(word)?.[0]).find(Boolean);
  if (refused) {
    const instead = /^--?a/.test(refused) ? ' To split a run, set "shards".' : "";
    throw new FerryError(
      "usage",
      `Ferry cannot pass ${refused} to sbatch. Remove it from the target's "args".${instead}`,
      { targetKey: "args" },
    );
  }
  return [...given, ...extra];
}

/** People copy `--qos high` from their batch scripts as one item. */
function splitOption(word: string): string[] {
  return /^(--?[a-z][\w-]*) +(.+)$/is.exec(word)?.slice(1) ?? [word];
}

/** `owner` is the project's folder and the target's name. */
export function slurmRequest(
  config: SlurmConfig,
  python: string | undefined,
  owner: string[],
  patience: number,
): SlurmRequest {
  return {
    owner: createHash("sha256")
      .update(JSON.stringify([os.hostname(), ...owner]))
      .digest("hex"),
    args: sbatchArgs(config),
    script: posixScript({ python, setup: config.setup }, workerArgs),
    keepAlive: config.keepAlive ?? 0,
    patience,
  };
}
