// What the CLI prints with `--json`.
import type { Outcome, TestResult } from "../../src/protocol/events";

export interface Covered {
  executed: number[];
  missing: number[];
  executedBranches: number[][];
  missingBranches: number[][];
}

export interface RunJson {
  results: (TestResult & { message: string; location: { file: string; line: number } })[];
  errors: { file: string; message: string }[];
  coverage: Record<string, Covered>;
  unmatched: string[];
  notRun: { id: string; reason: string }[];
  problems: { message: string; fatal: boolean }[];
}

export interface DiscoverJson {
  tests: { id: string; fixtures: Record<string, string> }[];
  options: { name: string }[];
  errors: { file: string; message: string }[];
}

export function outcomes({ results }: Pick<RunJson, "results">): Record<string, Outcome> {
  return Object.fromEntries(results.map(({ id, outcome }) => [id, outcome]));
}
