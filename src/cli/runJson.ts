import type { TestResult } from "../protocol/events";
import type { RunRecord } from "../run/record";
import { Cells } from "../run/reports/cells";

function withCells({ failures, warnings, ...result }: TestResult, cells: Cells): object {
  return {
    ...result,
    failures: failures?.map(({ location, frames, ...failure }) => ({
      ...failure,
      location: location && cells.placed(location),
      frames: frames.map((frame) => cells.placed(frame)),
    })),
    warnings: warnings?.map(({ location, ...warning }) => ({
      ...warning,
      location: location && cells.placed(location),
    })),
  };
}

/** The JSON of `ferry run`, which docs/cli.md describes. Scripts rely on it: add to it, and rename nothing. */
export function runJson(record: RunRecord, root: string): object {
  const cells = new Cells(root);
  return {
    results: record.results.map((result) => {
      const { file, location = { file, line: 1 } } = record.listing(result.id);
      const failures = result.failures ?? [];
      const messages = failures.map(({ subtest, message }) => (subtest ? `${subtest} ${message}` : message));
      return {
        ...withCells(result, cells),
        message: messages.join("\n\n") || (result.reason ?? ""),
        location: cells.placed(failures.find((failure) => failure.location)?.location ?? location),
      };
    }),
    errors: record.errors.map((error) => cells.placed(error)),
    coverage: Object.fromEntries(
      record.coverage.map((covered) => {
        const { file, executed, missing, executedBranches, missingBranches } = covered;
        return [file, { executed, missing, executedBranches, missingBranches, cells: cells.coverage(covered) }];
      }),
    ),
    notRun: record.notRun,
    unmatched: record.unmatched,
    problems: record.problems.map(({ message, fatal }) => ({ message, fatal })),
  };
}
