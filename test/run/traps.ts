import { expect } from "vitest";
import type { Outcome } from "../../src/protocol/events";
import { ferry } from "../support/cli";
import { outcomes, type RunJson } from "../support/json";

export interface Ran extends RunJson {
  status: number | null;
  stderr: string;
  outcomes: Record<string, Outcome>;
  /** The result of the test whose id ends so. */
  of(name: string): RunJson["results"][number] | undefined;
}

export async function run(root: string, python: string, ...args: string[]): Promise<Ran> {
  const { json, status, stderr } = await ferry<RunJson>(root, ["run", "--json", "--python", python, ...args]);
  const of = (name: string) => json.results.find(({ id }) => id.endsWith(name));
  return { ...json, status, stderr, outcomes: outcomes(json), of };
}

/** Each test is named for its outcome, as `test_errored_in_teardown` is. All `count` of them must get it. */
export function expectNamedOutcomes(ran: Ran, count: number): void {
  const wrong = ran.results.filter(({ id, outcome }) => !new RegExp(`[:.]test_${outcome}`).test(id));
  expect(wrong.map(({ id, outcome, message }) => `${id} ${outcome}: ${message}`).join("\n")).toBe("");
  expect(ran.notRun).toEqual([]);
  expect(ran.results, ran.stderr).toHaveLength(count);
}
