// The commands for runs that go on without a terminal: `run --detach`, `attach`, `runs` and `stop`.
import { FerryError } from "../protocol/error";
import { printable } from "../protocol/printable";
import { findRun, type RecentRun, recentRuns } from "../run/history/store";
import { exit, type Invocation, type SharedFlags } from "./invocation";
import { expandListFiles } from "./listFile";
import { report, reportRefusal, type RunFlags, wantsCoverage } from "./run";
import { print, ProgressLine, say } from "./terminal";
import { withRunner } from "./withRunner";

function toJson({ id, target, profile, state, label, startedAt, coverage, counts }: RecentRun): object {
  return { id, target, profile, state, tests: label, startedAt: new Date(startedAt).toISOString(), coverage, counts };
}

function describeCounts({ counts = {} }: RecentRun): string {
  const names: Record<string, string> = { notRun: "not run", errors: counts.errors === 1 ? "error" : "errors" };
  return Object.entries(counts)
    .map(([name, number]) => `${number} ${names[name] ?? name}`)
    .join(", ");
}

export async function detach(invocation: Invocation, words: string[], flags: SharedFlags & RunFlags): Promise<number> {
  const { request, signal } = invocation;
  const selection = { include: [], exclude: [], words: await expandListFiles(words) };
  return withRunner(invocation, async (runner) => {
    const progress = new ProgressLine(request.target);
    const asked = { ...request, mode: "run", selection, coverage: flags.coverage } as const;
    const id = await runner
      .detach(asked, signal, (text) => progress.phase(text))
      .catch((error: unknown) => {
        if (!signal.aborted) throw error;
      })
      .finally(() => progress.clear());
    if (id === undefined) return exit.interrupted;
    print(flags.json ? JSON.stringify({ id, target: request.target }) : id);
    say(`The run goes on. \`ferry attach ${id}\` shows its results, and \`ferry stop ${id}\` ends it.`);
    return exit.passed;
  });
}

async function findAttachable(root: string, id: string | undefined, flags: SharedFlags & RunFlags): Promise<RecentRun> {
  const run = await findRun(root, id, flags.target);
  if (!run.coverage && wantsCoverage(flags))
    throw new FerryError("usage", `Run ${run.id} measures no coverage. Run again with --coverage.`);
  return run;
}

export async function attach(
  invocation: Invocation,
  id: string | undefined,
  flags: SharedFlags & RunFlags,
): Promise<number> {
  const { project } = invocation.request;
  const run = await findAttachable(project.root, id, flags).catch(async (error: unknown) => {
    await reportRefusal(error, flags);
    throw error;
  });
  say(`Run ${run.id} on ${run.target}, begun ${new Date(run.startedAt).toLocaleString()}: ${run.label}`);
  return withRunner(invocation, (runner) =>
    report(
      runner.attach(project, run.id, invocation.signal),
      invocation,
      { ...flags, target: run.target },
      run.startedAt,
    ),
  );
}

export async function list({ request }: Invocation, flags: SharedFlags): Promise<number> {
  const runs = (await recentRuns(request.project.root)).filter((run) => !flags.target || run.target === flags.target);
  if (flags.json) print(JSON.stringify({ runs: runs.map(toJson) }));
  else if (runs.length === 0) print("This project has no recent run.");
  else {
    const rows = runs.map((run) => {
      const begun = new Date(run.startedAt).toLocaleString();
      return [run.id, begun, run.target, run.state, describeCounts(run), run.label];
    });
    rows.unshift(["Id", "Begun", "Target", "State", "Results", "Tests"]);
    const widthOf = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0));
    for (const row of rows)
      print(
        printable(
          row
            .map((cell, column) => cell.padEnd(widthOf(column)))
            .join("  ")
            .trimEnd(),
        ),
      );
  }
  return exit.passed;
}

export function stop(invocation: Invocation, id: string | undefined, flags: SharedFlags): Promise<number> {
  const { project } = invocation.request;
  return withRunner(invocation, async (runner) => {
    const run = await runner.stop(project, (await findRun(project.root, id, flags.target)).id);
    const how = run.state === "stopped" ? "is stopped" : "had finished";
    print(flags.json ? JSON.stringify(toJson(run)) : `Run ${run.id} ${how}: ${describeCounts(run) || "no tests ran"}.`);
    return exit.passed;
  });
}
