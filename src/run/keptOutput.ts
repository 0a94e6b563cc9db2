import type { TestResult } from "../protocol/events";
import { isFailure } from "../protocol/outcome";

const limit = 20_000_000;
const tail = 300;

/**
 * Bounds the captured output that a run's results hold between them. Failed tests have an allowance of their own,
 * so that talkative passing tests do not crowd out what matters.
 */
export function outputKeeper(): (result: TestResult) => TestResult {
  const kept = { failed: 0, other: 0 };
  return (result) => {
    const { output = "", outcome } = result;
    const kind = isFailure(outcome) ? "failed" : "other";
    if (output.length <= tail) return result;
    kept[kind] += output.length;
    if (kept[kind] <= limit) return result;
    const notice = `[Cut off: Ferry's limit is ${limit.toLocaleString("en")} characters a run. Run this test alone.]`;
    // A plain slice would keep the whole text alive.
    return { ...result, output: `${notice}\n${Buffer.from(output.slice(-tail)).toString()}` };
  };
}
