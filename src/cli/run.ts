import { mkdir, rm, writeFile } from "node:fs/promises";
import path from "node:path";
import { isJupyter } from "../project/notebook";
import { FerryError, messageOf } from "../protocol/error";
import type { Selection } from "../protocol/job";
import { runStopped } from "../protocol/words";
import { RunRecord } from "../run/record";
import type { Runner } from "../run/runner";
import type { RunUpdate } from "../run/updates";
import { follow } from "./follow";
import { exit, type Invocation, type SharedFlags } from "./invocation";
import { expandListFiles } from "./listFile";
import { runJson } from "./runJson";
import { summarise } from "./summary";
import { print } from "./terminal";
import { withRunner } from "./withRunner";

export interface RunFlags {
  coverage?: boolean;
  coverageHtml?: string;
  coverageLcov?: string;
  coverageXml?: string;
  junit?: string;
  watch?: boolean;
  detach?: boolean;
}

async function write(destination: string, action: (file: string) => Promise<void>): Promise<void> {
  try {
    await mkdir(path.dirname(path.resolve(destination)), { recursive: true });
    await action(path.resolve(destination));
  } catch (error) {
    throw new FerryError("usage", `Cannot write ${destination} (${messageOf(error)}). Choose another path.`);
  }
}

export async function writeReports(record: RunRecord, root: string, flags: SharedFlags & RunFlags): Promise<void> {
  if (flags.json) print(JSON.stringify(runJson(record, root)));
  if (flags.junit !== undefined) {
    const { junitXml } = await import("../run/reports/junit");
    const xml = junitXml({
      results: record.results.map((result) => {
        const { location, ...listing } = record.listing(result.id);
        return { result, ...listing, line: isJupyter(listing.file) ? undefined : location?.line };
      }),
      notRun: record.notRun.map((left) => ({ ...left, ...record.listing(left.id) })),
      errors: record.errors,
      problems: record.problems.filter(({ fatal }) => fatal).map(({ message }) => message),
      target: flags.target,
      startedAt: record.startedAt,
    });
    await write(flags.junit, (file) => writeFile(file, xml));
  }
  const exports = [
    ["html", flags.coverageHtml],
    ["lcov", flags.coverageLcov],
    ["xml", flags.coverageXml],
  ] as const;
  for (const [format, destination] of exports) {
    if (destination === undefined) continue;
    if (record.coverage.length === 0) {
      // Otherwise CI would read the coverage of the run before.
      await rm(format === "html" ? path.join(destination, "index.html") : destination).catch(() => undefined);
      continue;
    }
    const { exportCoverage } = await import("../run/reports/coverage");
    await write(destination, (file) => exportCoverage(format, record.coverage, root, file));
  }
}

/** Otherwise CI would read the report of the run before. */
export function reportRefusal(error: unknown, flags: SharedFlags & RunFlags): Promise<void> {
  const record = new RunRecord();
  record.problems.push({ message: messageOf(error), fatal: true });
  return writeReports(record, process.cwd(), flags);
}

export async function run(invocation: Invocation, words: string[], flags: SharedFlags & RunFlags): Promise<number> {
  const selection = { include: [], exclude: [], words: await expandListFiles(words) };
  return withRunner(invocation, (runner) => runOnce(runner, invocation, selection, flags));
}

export function wantsCoverage(flags: RunFlags): boolean {
  return Boolean(flags.coverage ?? flags.coverageHtml ?? flags.coverageLcov ?? flags.coverageXml);
}

/** Runs and reports. `adapt` sees each update before the report does. */
export function runOnce(
  runner: Runner,
  invocation: Invocation,
  selection: Selection,
  flags: SharedFlags & RunFlags,
  adapt?: (update: RunUpdate) => RunUpdate,
): Promise<number> {
  const coverage = wantsCoverage(flags);
  const updates = runner.run({ ...invocation.request, mode: "run", selection, coverage }, invocation.signal);
  return report(updates, invocation, flags, undefined, adapt);
}

/** Resolves to the exit status. `startedAt` is given for a run that began earlier. */
export async function report(
  updates: AsyncIterable<RunUpdate>,
  { request, signal }: Invocation,
  flags: SharedFlags & RunFlags,
  startedAt?: number,
  adapt = (update: RunUpdate): RunUpdate => update,
): Promise<number> {
  const record = new RunRecord(startedAt);
  let failure: Error | undefined;
  try {
    await follow(updates, flags, (update) => record.add(adapt(update)));
  } catch (error) {
    failure = error instanceof Error ? error : new Error(messageOf(error));
  }
  if (!flags.json && (!failure || record.planned)) print(summarise(record, flags.target, request.project.root));
  // A report that CI reads must not look clean after a run that failed to happen.
  if (failure) record.problems.push({ message: failure.message, fatal: true });
  else if (signal.aborted) record.problems.push({ message: runStopped, fatal: true });
  await writeReports(record, request.project.root, flags);
  if (failure) throw failure;
  return statusOfRecord(record);
}

export function statusOfRecord(record: RunRecord): number {
  if (record.failed) return exit.failed;
  return record.results.length === 0 || record.unmatched.length ? exit.noTests : exit.passed;
}
