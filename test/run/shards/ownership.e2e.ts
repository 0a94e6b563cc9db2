import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import fc from "fast-check";
import { expect, test } from "vitest";
import { planShards } from "../../../src/run/shards/plan";
import { pythons } from "../../support/python";
import { suites } from "./loads";

const agent = fileURLToPath(new URL("../../../src/agent", import.meta.url));
const script = `
import json, sys
from ferry_agent.shards.ownership import Candidate, Ownership
def share(shards, shard, tests):
    ownership = Ownership({**shards, "here": [shard]})
    return [name for name, *test in tests if ownership.owner(Candidate(*test)) == shard]
print(json.dumps([[share(shards, *view) for view in enumerate(views)] for shards, views in json.load(sys.stdin)]))
`;

test("each test has one owner, though shards differ in order, in ids, and in which other tests they have", () => {
  const trials = fc.record({
    loads: suites,
    count: fc.integer({ min: 2, max: 7 }),
    noise: fc.infiniteStream(fc.nat()),
  });
  const cases = fc.sample(trials, { seed: 9, numRuns: 100 }).map(({ loads, count, noise }) => {
    const random = (): number => noise.next().value as number;
    const known = loads.flatMap(({ file, pieces }) => pieces.map((piece) => ({ file, ...piece, volatile: false })));
    const fresh = [...loads.map(({ file }) => file), "test_né.py"].flatMap((file) => [
      { file, id: `${file}::test_new`, function: undefined, volatile: false },
      { file, id: `${file}::test_0[new]`, function: `${file}::test_0`, volatile: true },
    ]);
    const tests = [...known, ...fresh].map((one) => ({ ...one, turn: random() }));
    const views = Array.from({ length: count }, () =>
      [...tests, { file: "test_0.py", id: "only here", function: undefined, volatile: true, turn: random() }]
        .map(({ id, file, function: of, volatile, turn }) => ({
          place: random(),
          row: [id, volatile ? `${id}${random()}` : id, file, of ?? null, turn],
        }))
        .sort((a, b) => a.place - b.place)
        .map(({ row }) => row),
    );
    return { tests, given: [{ count, plan: planShards(loads, count) }, views] };
  });
  const input = JSON.stringify(cases.map(({ given }) => given));
  const printed = execFileSync(pythons.oldest, ["-B", "-X", "utf8", "-c", script], {
    cwd: agent,
    input,
    encoding: "utf8",
  });
  const shares = JSON.parse(printed) as string[][][];
  for (const [at, { tests }] of cases.entries()) {
    const ran = shares[at]?.flat().filter((id) => id !== "only here");
    expect(ran?.sort(), `case ${at}`).toEqual(tests.map(({ id }) => id).sort());
  }
});
