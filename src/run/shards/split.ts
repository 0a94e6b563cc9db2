// Decides whether a job is sharded, and how.
import { randomInt } from "node:crypto";
import type { Shards } from "../../protocol/job";
import type { Work } from "../../targets/target";
import { estimateLoads, selectorsOf } from "./loads";
import { planShards } from "./plan";

/** Each needs pytest's cache, or its terminal, to itself. */
const unshardable = /^--(lf|last-failed|sw|stepwise|sw-skip|stepwise-skip|co|collect-only|collectonly|pdb|trace)$/;

/** Undefined for a job that is better off in one process. */
export async function splitWork(work: Work, most: number): Promise<Shards | undefined> {
  const { job } = work;
  if (job.mode !== "run" || job.debug || job.args.some((arg) => unshardable.test(arg))) return undefined;
  const plan = planShards(await estimateLoads(work), most);
  // A folder may hold tests that the plan knows nothing of. Named files hold no surprise worth an idle shard.
  const isKnown = selectorsOf(job.selection)?.every(({ path }) => Object.hasOwn(plan.files, path));
  const count = isKnown ? Math.max(...new Set(Object.values(plan.files).flat())) + 1 : most;
  if (count < 2) return undefined;
  return { count, here: [...new Array<number>(count).keys()], seed: randomInt(1, 2 ** 32), plan };
}
