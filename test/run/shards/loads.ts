import fc from "fast-check";
import type { Load } from "../../../src/run/shards/plan";

export function recorded(file: string, seconds: number[], parts = seconds.length): Load {
  const pieces = seconds.map((each, at) => {
    const name = `${file}::test_${at >> 2}`;
    return { id: `${name}[${at}]`, function: name, seconds: each };
  });
  return { file, seconds: seconds.reduce((a, b) => a + b, 0), parts, pieces };
}

/** Files with and without a record, of which some cannot be split. */
export const suites: fc.Arbitrary<Load[]> = fc
  .array(
    fc.record({
      seconds: fc.array(
        fc.integer({ min: 1, max: 3000 }).map((ms) => ms / 100),
        { minLength: 1, maxLength: 30, size: "max" },
      ),
      kind: fc.constantFrom("recorded", "recorded", "guessed", "notebook"),
    }),
    { maxLength: 10 },
  )
  .map((files) =>
    files.map(({ seconds, kind }, at) => {
      const load = recorded(`test_${at}.py`, seconds, kind === "notebook" ? 1 : seconds.length);
      return kind === "guessed" ? { ...load, pieces: [] } : load;
    }),
  );
