import { afterAll } from "vitest";
import { stages } from "./oracle";
import { kinds } from "./plan";
import { trials } from "./trials";

/** FERRY_SEEDS looks like `17`, `1000-1199` or `4,9-12`. */
const seeds = (process.env.FERRY_SEEDS ?? "1-200").split(",").flatMap((range) => {
  const [first, last = first] = range.split("-").map(Number);
  if (!(last >= first))
    throw new Error(`FERRY_SEEDS has "${range}", which is neither a seed nor a range such as 1-20.`);
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
});

const hits = trials(seeds, Math.ceil(Math.min(seeds.length / 10, 4)));

afterAll(() => {
  const count = (kind: string, stage: string) =>
    hits.flat().filter((hit) => hit.kind === kind && hit.stage === stage).length;
  const rows = [["", ...stages], ...kinds.map((kind) => [kind, ...stages.map((stage) => String(count(kind, stage)))])];
  const table = rows.map((row) => row.map((cell) => cell.padStart(12)).join("")).join("\n");
  process.stdout.write(
    `\n${hits.filter((one) => one.length).length} of ${hits.length} trials were hit, while:\n${table}\n`,
  );
});
