import { appendFileSync, readdirSync, statSync, writeFileSync } from "node:fs";
import path from "node:path";
import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { cacheFolder } from "../../../src/project/paths";
import { type Entry, loadDurations, saveDurations } from "../../../src/run/shards/durations";
import { type Load, planShards } from "../../../src/run/shards/plan";
import { cleanUp, tempFolder } from "../../support/cleanup";
import { recorded, suites } from "./loads";

const seeded = { seed: 9, numRuns: 200 };
const counts = fc.integer({ min: 2, max: 12 });

function totalsOf(loads: Load[], count: number): number[] {
  const { files, tests } = planShards(loads, count);
  const totals = new Array<number>(count).fill(0);
  for (const { file, pieces } of loads)
    for (const { id, function: of = "", seconds } of pieces)
      totals[tests[id] ?? tests[of] ?? files[file]![0]!]! += seconds;
  return totals;
}

test("a plan gives every file to shards that exist, keeps a notebook whole, and ignores the order of files", () => {
  fc.assert(
    fc.property(suites, counts, (loads, count) => {
      const plan = planShards(loads, count);
      for (const { file, parts, pieces } of loads) {
        const sharers = plan.files[file] ?? [];
        expect(sharers.length).toBeGreaterThan(0);
        expect(sharers.length).toBeLessThanOrEqual(parts);
        expect(sharers).toEqual([...new Set(sharers)].filter((shard) => shard >= 0 && shard < count));
        const owners = pieces.map(({ id, function: of = "" }) => plan.tests[id] ?? plan.tests[of]);
        if (sharers.length > 1 && pieces.length) expect(new Set(owners)).toEqual(new Set(sharers));
      }
      expect(planShards([...loads].reverse(), count)).toEqual(plan);
    }),
    seeded,
  );
});

test("no shard exceeds an even share by more than a tenth and its longest test", () => {
  fc.assert(
    fc.property(suites, counts, (all, count) => {
      const loads = all.filter(({ parts, pieces }) => parts === pieces.length);
      const totals = totalsOf(loads, count);
      const longest = Math.max(0, ...loads.flatMap(({ pieces }) => pieces.map(({ seconds }) => seconds)));
      const even = totals.reduce((a, b) => a + b) / count;
      expect(Math.max(...totals)).toBeLessThanOrEqual(even * 1.1 + 0.25 + longest);
    }),
    seeded,
  );
});

test("modules stay whole where that balances, and are split where it does not", () => {
  const modules = (count: number) => Array.from({ length: count }, (_, at) => recorded(`test_${at}.py`, [1, 1, 1, 1]));
  expect(planShards(modules(8), 4).tests).toEqual({});
  expect(totalsOf(modules(8), 4)).toEqual([8, 8, 8, 8]);
  expect(totalsOf(modules(5), 4)).toEqual([5, 5, 5, 5]);
  expect(totalsOf(modules(1), 4)).toEqual([1, 1, 1, 1]);
  expect(planShards([{ file: "test_a.py", seconds: 40, parts: 40, pieces: [] }], 4).files).toEqual({
    "test_a.py": [0, 1, 2, 3],
  });
});

test("durations outlast skips, partial runs and a torn line, and their file stays bounded", async () => {
  vi.stubEnv("FERRY_CACHE_DIR", tempFolder());
  cleanUp(() => vi.unstubAllEnvs());
  const save = (whole: boolean, ...tests: Entry["tests"]) => saveDurations("/p", [{ file: "t.py", whole, tests }]);
  const load = async () => (await loadDurations("/p")).get("t.py");
  await save(true, ["a", null, 5], ["b", null, 7], ["gone", null, 1], ["f[x]", "f", 2]);
  const folder = path.join(cacheFolder(), "durations");
  const file = path.join(folder, readdirSync(folder)[0]!);
  appendFileSync(file, '\n{"file":"t.p');
  await save(true, ["a", null, 0], ["b", null, null], ["f[y]", "f", 3]);
  await save(false, ["c", null, 9]);
  expect([...(await load())!.tests.values()].map(([id, , ms]) => `${id} ${ms}`)).toEqual([
    "a 5",
    "b 7",
    "f[y] 3",
    "c 9",
  ]);
  expect((await load())?.volatile).toEqual(new Set(["f"]));

  for (let run = 0; run < 30; run++) await save(true, ["a".repeat(100_000), null, 1]);
  expect(statSync(file).size).toBeLessThan(1.5e6);
  writeFileSync(file, 'ferry-durations 2 0\n{"file":"t.py","whole":true,"tests":[]}');
  expect(await load()).toBeUndefined();
});
