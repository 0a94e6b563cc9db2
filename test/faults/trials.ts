import { beforeAll, describe, test } from "vitest";
import { noSshd, startSshd } from "../support/sshd";
import { type Hit, violations } from "./oracle";
import { planFor } from "./plan";
import { makeRig, type Rig } from "./rig";

/** Declares a test for each seed, on `rigs` rigs at once. The list that it returns fills with each trial's hits. */
export function trials(seeds: number[], rigs: number): Hit[][] {
  const hits: Hit[][] = [];
  // A trial finds its processes in /proc.
  describe.skipIf(noSshd || process.platform !== "linux")("a run with faults", () => {
    const lanes: { rig: Rig; last: Promise<unknown> }[] = [];
    beforeAll(async () => {
      const sshd = await startSshd();
      while (lanes.length < rigs) lanes.push({ rig: await makeRig(sshd), last: Promise.resolve() });
    });
    for (const [index, seed] of seeds.entries()) {
      const plan = planFor(seed);
      const name = `seed ${seed}: ${plan.faults.map(({ kind }) => kind).join(", ")} (${plan.link}, ${plan.shape})`;
      test.concurrent(name, async ({ expect }) => {
        const lane = lanes[index % rigs];
        const trial = lane.last.then(() => lane.rig(plan));
        lane.last = trial.catch(() => undefined);
        const seen = await trial;
        hits.push(seen.hits);
        const notes = seen.notes.map(({ note, id, pid }) => `${note} ${id} in ${pid}`);
        const results = seen.report?.results.map(({ id, outcome }) => `${id} ${outcome}`);
        const story = JSON.stringify({ plan, ...seen, notes, report: { ...seen.report, results } });
        expect([...violations(plan, seen)], story).toEqual([]);
      });
    }
  });
  return hits;
}
