// `ferry run` with several targets.
import path from "node:path";
import { FerryError } from "../protocol/error";
import { printable } from "../protocol/printable";
import { runStopped } from "../protocol/words";
import { compare, type Comparison, Side } from "../run/compare/comparison";
import { tableOf } from "../run/compare/table";
import { Cells } from "../run/reports/cells";
import { Runner } from "../run/runner";
import { targetAsWritten } from "../targets/catalog";
import { exit, type Invocation, type SharedFlags, statusOf } from "./invocation";
import { expandListFiles } from "./listFile";
import { reportRefusal, type RunFlags, statusOfRecord, wantsCoverage, writeReports } from "./run";
import { runJson } from "./runJson";
import { summarise } from "./summary";
import { print, ProgressLine } from "./terminal";

type Flags = SharedFlags & RunFlags;

const listedAtMost = 50;

/** Each target writes its own reports: `out/report.xml` becomes `out/report-gpu.xml`. */
function flagsFor(target: string, flags: Flags): Flags {
  const own = (file: string | undefined): string | undefined => {
    if (file === undefined) return undefined;
    const { dir, name, ext } = path.parse(path.resolve(file));
    return path.join(dir, `${name}-${encodeURIComponent(target)}${ext}`);
  };
  return {
    ...flags,
    target,
    json: false,
    junit: own(flags.junit),
    coverageHtml: own(flags.coverageHtml),
    coverageLcov: own(flags.coverageLcov),
    coverageXml: own(flags.coverageXml),
  };
}

function statusOfSide({ failure, record }: Side): number {
  return failure ? statusOf(failure) : statusOfRecord(record);
}

/** Scripts rely on it: add to it, and rename nothing. */
function comparisonJson({ sides, differences }: Comparison, root: string): string {
  const cells = new Cells(root);
  return JSON.stringify({
    targets: Object.fromEntries(
      sides.map((side) => [side.target, { status: statusOfSide(side), ...runJson(side.record, root) }]),
    ),
    differences: differences.map(({ id, location, standings }) => ({
      id,
      location: cells.placed(location),
      targets: Object.fromEntries(standings),
    })),
  });
}

/** Otherwise CI would read the reports of the run before. */
export async function reportRefusals(error: unknown, targets: string[], flags: Flags): Promise<void> {
  const sides = targets.map((target) => new Side(target));
  for (const side of sides) {
    side.fail(error);
    side.record.problems.push({ message: side.failure?.message ?? "", fatal: true });
    await reportRefusal(error, flagsFor(side.target, flags));
  }
  if (flags.json) print(comparisonJson(compare(sides), process.cwd()));
}

async function runOnEach(
  { request, frontend, signal }: Invocation,
  words: string[],
  sides: Side[],
  flags: Flags,
): Promise<void> {
  const selection = { include: [], exclude: [], words };
  const runner = new Runner(frontend);
  const progress = new ProgressLine(sides.map(({ target }) => target).join(", "));
  const counts = (): string =>
    `running ${sides.map(({ record }) => `${record.results.length}/${record.planned}`).join(", ")}`;
  const show = (text: string): void => {
    progress.clear();
    process.stderr.write(printable(text));
  };
  const runOn = async (side: Side): Promise<void> => {
    const { target, record } = side;
    try {
      const asked = { ...request, target, mode: "run", selection, coverage: wantsCoverage(flags) } as const;
      for await (const update of runner.run(asked, signal)) {
        side.add(update);
        if (update.type === "phase") show(`${target}: ${update.text}\n`);
        else if (update.type === "link") show(`${target}: the run's page is ${update.url}\n`);
        else if (update.type === "output" && flags.verbose) show(update.text);
        else if (update.type === "result" && !flags.verbose) progress.tick(counts);
      }
    } catch (error) {
      side.fail(error);
    }
    if (side.failure) record.problems.push({ message: side.failure.message, fatal: true });
    else if (signal.aborted) record.problems.push({ message: runStopped, fatal: true });
  };
  await Promise.all(sides.map(runOn));
  progress.clear();
  await runner.dispose();
}

export async function runOnTargets(
  invocation: Invocation,
  given: string[],
  targets: string[],
  flags: Flags,
): Promise<number> {
  const { project } = invocation.request;
  const sides = targets.map((target) => new Side(target));
  try {
    if (flags.watch || flags.detach)
      throw new FerryError("usage", `${flags.watch ? "--watch" : "--detach"} takes one target. Give --target once.`);
    for (const target of targets) targetAsWritten(project, target);
    await runOnEach(invocation, await expandListFiles(given), sides, flags);
  } catch (error) {
    await reportRefusals(error, targets, flags);
    throw error;
  }
  const comparison = compare(sides);
  if (flags.json) print(comparisonJson(comparison, project.root));
  else {
    for (const { target, record } of sides) print(`${summarise(record, target, project.root)}\n`);
    print(
      printable(
        tableOf(comparison, listedAtMost)
          .map(({ text }) => text)
          .join("\n"),
      ),
    );
  }
  for (const { target, record } of sides) await writeReports(record, project.root, flagsFor(target, flags));
  const statuses = new Set(sides.map(statusOfSide));
  if (comparison.differences.length) statuses.add(exit.failed);
  return [exit.usage, exit.target, exit.failed, exit.noTests].find((status) => statuses.has(status)) ?? exit.passed;
}
