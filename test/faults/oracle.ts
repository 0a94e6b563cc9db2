// What must hold after any trial. It compares what Ferry said with what the tests told the trial.
import type { Fault, Plan } from "./plan";
import { idsOf, type Note, versionOf } from "./project";

export interface Report {
  results: { id: string; outcome: string }[];
  notRun: { id: string; reason: string }[];
  errors: { file: string }[];
  problems: { message: string; fatal: boolean }[];
}

/** `connecting`: no agent had greeted yet. `sending`: pytest had not started. `ending`: the last test had ended. */
export const stages = ["connecting", "sending", "collecting", "testing", "ending"] as const;

export interface Hit {
  kind: Fault["kind"];
  stage: (typeof stages)[number];
}

export interface Seen {
  /** Null if Ferry had to be killed. */
  status: number | null;
  report: Report | undefined;
  notes: Note[];
  hits: Hit[];
  /** The command lines of the processes that stayed. */
  left: string[];
}

/** A first connection that breaks is reported, not retried. SSH answers damage by breaking it. */
function mayLose({ link }: Plan, { kind, stage }: Hit): boolean {
  if (stage === "connecting") return kind !== "corrupt" || link === "ssh";
  return kind === "kill worker" || kind === "kill agent";
}

export function* violations(plan: Plan, { status, report, notes, hits, left }: Seen): Generator<string> {
  for (const command of left) yield `process left: ${command}`;
  if (status === null || !report) {
    yield status === null ? "hang" : "no report";
    return;
  }
  const ids = idsOf(plan);
  const told = (what: Note["note"], id: string) => notes.filter((one) => one.note === what && one.id === id).length;
  const ends = [...report.results, ...report.notRun.map(({ id }) => ({ id, outcome: "not run" }))];
  const isWhole = !hits.some((hit) => mayLose(plan, hit));
  const kills = hits.filter(({ kind }) => kind === "kill worker").length;

  for (const { id, versions } of notes) {
    if (versions.some((version) => version !== versionOf(plan))) yield `stale code: ${id} saw ${versions.join()}`;
  }
  for (const { id } of [...ends, ...notes]) if (id && !ids.includes(id)) yield `stale test: ${id}`;
  for (const [test, id] of ids.entries()) {
    const right = test === plan.failing ? "failed" : "passed";
    const outcomes = ends.filter((end) => end.id === id).map(({ outcome }) => outcome);
    const outcome = outcomes.at(0);
    if (told("began", id) > 1) yield `ran twice: ${id}`;
    if (outcomes.length > 1) yield `doubled result: ${id} ${outcomes.join()}`;
    if (outcome === right) {
      if (!told("ended", id)) yield `false result: ${id} ${outcome} without running to its end`;
    } else if (outcome === "passed") yield `false pass: ${id}`;
    else if (isWhole) yield `lost result: ${id} is ${outcome ?? "missing"}`;
    else if (outcome === undefined) {
      // A test that pytest never collected has no id to show. Its file or the run must then say why.
      const explained =
        report.errors.some(({ file }) => file === "conftest.py" || id.startsWith(file)) ||
        report.problems.some((one) => one.fatal);
      if (told("began", id) && (kills === hits.length || ends.length > 0))
        yield `lost result: ${id} ran, and is missing`;
      else if (!explained) yield `lost result: ${id} is missing without a reason`;
    } else if (outcome !== "not run" && !(outcome === "errored" && kills)) yield `false result: ${id} ${outcome}`;
  }
  const allPassed = ends.length === ids.length && ends.every(({ outcome }) => outcome === "passed");
  if (status === 0 && !allPassed) yield "false pass: exit status 0";
  if (isWhole && status !== (plan.failing === undefined ? 0 : 1)) yield `wrong exit status: ${status}`;
}
