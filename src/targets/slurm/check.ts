// `ferry doctor`'s steps beyond the login node.
import { z } from "zod";
import type { SlurmRequest } from "../../protocol/job";
import { facts } from "../../protocol/requests";
import { ask, type Examine } from "../pipe/upkeep";
import { failed, passed, stepsFrom } from "../steps";

/** From `check` in src/agent/ferry_agent/slurm/upkeep.py. */
const findings = z.union([
  z.object({ refusal: z.string() }),
  z.object({
    version: z.string(),
    waiting: z.string().optional(),
    failure: z.string().nullable(),
    facts: facts.nullable(),
  }),
]);

export function examineCluster(request: () => Promise<SlurmRequest>): Examine {
  return async function* (connection, needs, signal) {
    const found = await ask(connection, { type: "check", env: needs.env, slurm: await request() }, findings, signal);
    if ("refusal" in found) {
      yield failed("Slurm", found.refusal);
      return;
    }
    yield passed("Slurm", `${found.version} accepts the job's settings`);
    if (found.facts) {
      yield passed("node", "a job started, and sees Ferry's folder");
      yield* stepsFrom(found.facts, needs);
    } else if (found.waiting !== undefined) {
      const detail = `No compute node was checked: after a minute, Slurm was still at "${found.waiting}".`;
      yield { name: "node", status: "warning", detail, fix: "Check again when the queue is shorter." };
    } else yield failed("node", found.failure ?? "The job gave no answer. Check again.");
  };
}
