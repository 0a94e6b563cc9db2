import type { RunRecord } from "../run/record";

/** The JSON of `ferry run`, which docs/cli.md describes. Scripts rely on it: add to it, and rename nothing. */
export function runJson(record: RunRecord): object {
  return {
    results: record.results.map((result) => {
      const { file, location = { file, line: 1 } } = record.listing(result.id);
      const failures = result.failures ?? [];
      const messages = failures.map(({ subtest, message }) => (subtest ? `${subtest} ${message}` : message));
      return {
        ...result,
        message: messages.join("\n\n") || (result.reason ?? ""),
        location: failures.find((failure) => failure.location)?.location ?? location,
      };
    }),
    errors: record.errors,
    coverage: Object.fromEntries(
      record.coverage.map(({ file, executed, missing, executedBranches, missingBranches }) => [
        file,
        { executed, missing, executedBranches, missingBranches },
      ]),
    ),
    notRun: record.notRun,
    unmatched: record.unmatched,
    problems: record.problems.map(({ message, fatal }) => ({ message, fatal })),
  };
}
