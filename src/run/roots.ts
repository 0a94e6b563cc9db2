import { FerryError } from "../protocol/error";
import type { FileCoverage, RunEvent } from "../protocol/events";
import type { Work } from "../targets/target";
import { interpret } from "./interpret";
import { Undeclared } from "./options";
import type { RunRequest, RunUpdate } from "./updates";

/** A run's pytest roots, and where their events come from. */
export interface Course {
  request: Pick<RunRequest, "selection" | "args">;
  works: Work[];
  /** Undefined passes the root over. `broken`: the target has failed an earlier one. */
  eventsOf: (work: Work, part: number, broken: boolean) => AsyncIterable<RunEvent> | undefined;
}

/** Makes one run of the roots' events, which are read one root after another. */
export async function* throughRoots(
  { request, works, eventsOf }: Course,
  signal: AbortSignal,
): AsyncGenerator<RunUpdate> {
  const coverage = new Map<string, FileCoverage>();
  const undeclared = new Undeclared();
  let failure: FerryError | undefined;
  let broken = false;
  for (const [part, work] of works.entries()) {
    const events = eventsOf(work, part, broken);
    if (!events) continue;
    try {
      yield* interpret(undeclared.watch(events), work, coverage, signal);
    } catch (error) {
      if (!(error instanceof FerryError) || works.length === 1) throw error;
      // One root's broken config or interpreter does not keep the others from running.
      const named = new FerryError(
        error.kind,
        `In ${work.root.dir || "the top folder"}: ${error.message}`,
        ...error.remedies,
      );
      if (failure) yield { type: "problem", message: named.message, fatal: true };
      failure ??= named;
      broken ||= error.kind === "target";
    }
  }
  if (coverage.size) yield { type: "coverage", files: [...coverage.values()] };
  failure ??= undeclared.error(works, request);
  if (failure && !signal.aborted) throw failure;
}
