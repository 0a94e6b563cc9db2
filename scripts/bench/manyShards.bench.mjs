// Whether the client keeps up with 200 shards and 100,000 tests. docs/shards.md gives the method.
import assert from "node:assert/strict";
import { loadSource } from "./source.mjs";

const [shards, files, perFile] = [200, 500, 200];

export default async function* (folder) {
  const modules = ["test/run/shards/simulation.ts", "src/run/shards/plan.ts"];
  const { eventsOf, follow, logOf, planShards } = await loadSource(folder, modules);
  const loads = Array.from({ length: files }, (_, index) => {
    const file = `tests/part_${index % 10}/test_sensor_${index}.py`;
    const pieces = Array.from({ length: perFile }, (_, at) => ({
      id: `${file}::test_reading_is_in_range_${at}`,
      seconds: 0.01 + (((index + 1) * (at + 7) * 2654435761) % 1000) / 1000,
    }));
    return { file, pieces, parts: perFile, seconds: pieces.reduce((sum, { seconds }) => sum + seconds, 0) };
  });
  const plan = planShards(loads, shards);
  const tests = loads.flatMap(({ file, pieces }) =>
    pieces.map(({ id, seconds }) => ({ id, file, seconds, owner: plan.tests[id] ?? plan.files[file][0] })),
  );
  const one = [logOf(eventsOf(tests))];
  const many = Array.from({ length: shards }, (_, shard) => logOf(eventsOf(tests, shard)));
  const read = async (logs) => {
    const { record, error } = await follow(logs);
    assert.deepEqual([error, record.failed, record.results.length], [undefined, false, files * perFile]);
  };
  const megabytes = (logs) => logs.reduce((sum, log) => sum + log.length, 0) / 1e6;
  const once = { runs: 1, warmUps: 0 };
  const totals = new Array(shards).fill(0);
  for (const { owner, seconds } of tests) totals[owner] += seconds;

  yield {
    name: "Plan and follow 200 shards, against one log of the same 100,000 tests",
    ferry: () => planShards(loads, shards) && read(many),
    baseline: () => read(one),
    limit: 4,
    runs: 3,
  };
  yield {
    name: "Size of their logs",
    unit: "MB",
    ferry: () => megabytes(many),
    baseline: () => megabytes(one),
    limit: 3,
    ...once,
  };
  yield {
    name: "Longest shard in the plan, against an even share",
    unit: "s",
    ferry: () => Math.max(...totals),
    baseline: () => totals.reduce((a, b) => a + b) / shards,
    limit: 1.11,
    ...once,
  };
}
