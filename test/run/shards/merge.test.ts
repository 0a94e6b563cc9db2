import fc from "fast-check";
import { expect, test } from "vitest";
import type { RunEvent } from "../../../src/protocol/events";
import { runStopped } from "../../../src/protocol/words";
import { eventsOf, follow, logOf, type Simulated } from "./simulation";

const seeded = { seed: 9, numRuns: 150 };

/** Each shard has a delay, may be cut off after some events, and may lack some of the tests. */
const runs = fc.record({
  tests: fc.array(fc.record({ owner: fc.nat(), volatile: fc.boolean() }), { minLength: 1, maxLength: 12 }),
  shards: fc.array(
    fc.record({
      delay: fc.nat(200),
      cut: fc.oneof(fc.constant(undefined), fc.constant(undefined), fc.nat(12)),
      lacks: fc.oneof(fc.constant<number[]>([]), fc.constant<number[]>([]), fc.array(fc.nat(11), { maxLength: 2 })),
    }),
    { minLength: 2, maxLength: 6 },
  ),
});
type Run = typeof runs extends fc.Arbitrary<infer Value> ? Value : never;

const functionOf = (id: string): string => id.replace(/\[.*/, "");

async function simulate({ tests, shards }: Run) {
  const seen = shards.map(({ lacks }, shard) =>
    tests.flatMap(({ owner, volatile }, at): Simulated[] => {
      const [file, name] = [`test_${at % 3}.py`, `test_${at % 3}.py::test_${at}`];
      const ids = volatile ? { id: `${name}[${shard}]`, function: name } : { id: name };
      return lacks.includes(at) ? [] : [{ file, owner: owner % shards.length, ...ids }];
    }),
  );
  const whole = seen.map((some, shard) => eventsOf(some, shard, some.map(({ id }) => functionOf(id)).join()));
  const logs = whole.map((events, shard) => events.slice(0, shards[shard]?.cut));
  const outcome = await follow(
    logs.map(logOf),
    shards.map(({ delay }) => delay),
  );
  const collected = seen.filter((_, shard) => logs[shard]?.some(({ type }) => type === "collected"));
  const hasWitness = logs.slice(0, 3).some((log) => log.some(({ type }) => type === "collected"));
  const sent = logs.flat().flatMap((event) => (event.type === "result" ? event.result.id : []));
  const lost = logs.some((log) => log.at(-1)?.type !== "finished");
  return { ...outcome, sent, lost, hasWitness, found: new Set(collected.flat().map(({ id }) => functionOf(id))) };
}

test("every result shows once, and every planned test ends once", async () => {
  await fc.assert(
    fc.asyncProperty(runs, async (run) => {
      const { record, sent } = await simulate(run);
      expect(record.results.map(({ id }) => id).sort()).toEqual(sent.sort());
      const ended = [...record.results, ...record.notRun].map(({ id }) => functionOf(id));
      expect([new Set(ended).size, record.planned]).toEqual([ended.length, ended.length]);
    }),
    seeded,
  );
});

test("a run fails if a shard is lost or a test that any shard found has no result, and else passes", async () => {
  await fc.assert(
    fc.asyncProperty(runs, async (run) => {
      const { record, error, lost, found } = await simulate(run);
      expect(error !== undefined).toBe(lost);
      if (record.results.length < found.size) expect(record.failed || lost).toBe(true);
      if (!lost && run.shards.every(({ lacks }) => lacks.length === 0)) expect(record.failed).toBe(false);
    }),
    seeded,
  );
});

test("the tests of a shard that is lost before it collects are named, while one witness has collected", async () => {
  await fc.assert(
    fc.asyncProperty(runs, async ({ tests, shards }) => {
      const { record, hasWitness } = await simulate({ tests, shards: shards.map((one) => ({ ...one, lacks: [] })) });
      fc.pre(hasWitness);
      expect(record.results.length + record.notRun.length).toBe(tests.length);
      for (const { reason } of record.notRun) expect(reason).toMatch(/^Ferry lost shard \d of \d\. /);
    }),
    seeded,
  );
});

const stoppedAtOnce = logOf([
  { type: "started", root: "/far" },
  { type: "finished", status: "stopped" },
]);
const passing = (owner: number): Simulated[] => [{ id: "test_a.py::test_a", file: "test_a.py", owner }];

test("a notebook is not lost when someone else stops its shard while it collects", async () => {
  const events = eventsOf(passing(0), 0).map((event): RunEvent => {
    if (event.type !== "collected" || !event.view) return event;
    return { ...event, view: { ...event.view, unopened: [["test_book.ipynb", 1]] } };
  });
  const { record } = await follow([logOf(events), stoppedAtOnce]);
  expect(record.errors).toEqual([{ file: "test_book.ipynb", message: `This notebook was not run. ${runStopped}` }]);
});

test("a run fails when someone else stops all witnesses before they list the tests", async () => {
  const { record } = await follow([stoppedAtOnce, stoppedAtOnce, stoppedAtOnce, logOf(eventsOf(passing(3), 3))]);
  expect([record.results.length, record.failed]).toEqual([1, true]);
});

test("a shard that goes on in a new job run before any witness has collected keeps its tests", async () => {
  const logs = [0, 1, 2, 3].map((shard) => eventsOf(passing(3), shard));
  logs[3]?.splice(-3, 0, { type: "started", root: "/far" });
  const { record } = await follow(logs.map(logOf), [1000, 1000, 1000, 0]);
  expect([record.results.length, record.notRun]).toEqual([1, []]);
});
