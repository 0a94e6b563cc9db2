import { toLocal } from "../project/paths";
import { FerryError, messageOf, type Remedy } from "../protocol/error";
import type { FileCoverage, Finished, RunEvent } from "../protocol/events";
import { runStopped } from "../protocol/words";
import type { Work } from "../targets/target";
import { addCoverage } from "./coverage";
import { outputKeeper } from "./keptOutput";
import { localise, pathRewriter } from "./localise";
import { Merge } from "./shards/merge";
import { Tally } from "./tally";
import type { Collection, RunUpdate } from "./updates";

function emptyCollection({ root, job: { selection } }: Work): Collection {
  const paths = selection.include.length ? [...new Set(selection.include.map(({ path }) => path))] : [root.dir];
  // What an exclusion prunes was not looked at, so nothing can be said to have vanished.
  const partial = selection.words.length > 0 || selection.exclude.some(({ id }) => id === undefined);
  return {
    root,
    scope: partial ? undefined : paths,
    files: new Map(),
    errors: [],
    skipped: new Map(),
    fixtures: [],
    options: [],
  };
}

function failureOf(end: Finished | undefined, root: string): FerryError | undefined {
  if (!end)
    return new FerryError(
      "target",
      "The run ended on the target without a last word. Run again.",
      { step: "again" },
      { step: "checkTarget" },
    );
  if (end.status !== "usage" && end.status !== "target") return undefined;
  return new FerryError(end.status, end.message ?? "The run failed.", ...remediesFor(end, root));
}

function remediesFor({ status, missing, lack, location }: Finished, root: string): Remedy[] {
  if (location) return [{ open: { file: toLocal(root, location.file), line: location.line } }];
  if (missing) return [{ missing }];
  if (lack) return [{ install: lack }];
  return status === "usage" ? [{ config: "pytest.args" }, { setting: "pytestArgs" }] : [];
}

async function* interpretShards(
  events: AsyncIterable<RunEvent>,
  merge: Merge,
  root: string,
  signal: AbortSignal,
): AsyncGenerator<RunUpdate> {
  let end: Finished | undefined;
  let failure: unknown;
  try {
    for await (const event of events) {
      if (event.shard !== undefined) for (const update of merge.take(event.shard, event)) yield update;
      else if (event.type === "finished") end = event;
      else if (event.type === "phase" || event.type === "link" || event.type === "problem" || event.type === "output")
        yield event;
      if (event.type === "started" || event.type === "shardEnded") yield merge.progress;
    }
    failure = failureOf(end, root);
  } catch (error) {
    failure = error;
  }
  const loss = yield* merge.finish(end && !failure ? end : { status: "target", message: messageOf(failure) });
  failure ??= loss;
  if (failure instanceof Error && !signal.aborted) throw failure;
}

/** Turns one job's events into updates. Coverage gathers in `coverage`, since it can span jobs. */
export async function* interpret(
  events: AsyncIterable<RunEvent>,
  work: Work,
  coverage: Map<string, FileCoverage>,
  signal: AbortSignal,
): AsyncGenerator<RunUpdate> {
  let collection = emptyCollection(work);
  if (work.job.shards) {
    const merge = new Merge(work.job.shards.count, collection, work.project.root, coverage, signal);
    yield* interpretShards(events, merge, work.project.root, signal);
    return;
  }
  const tally = new Tally();
  const fresh = new Set<string>();
  const keep = outputKeeper();
  let rewrite = (text: string): string => text;
  let end: Finished | undefined;
  let failure: unknown;
  let collected = false;
  try {
    for await (const sent of events) {
      const event = localise(sent, rewrite);
      work.debug?.hear(event);
      switch (event.type) {
        case "roster":
        case "shardEnded":
        case "debugger":
        case "debug":
          break;
        case "started":
          rewrite = pathRewriter(event.root, work.project.root);
          yield { type: "phase", text: "collecting" };
          break;
        case "nodes": {
          const known = collection.files.get(event.file);
          if (known) known.push(...event.nodes);
          else collection.files.set(event.file, event.nodes);
          break;
        }
        case "fixtures":
          collection.fixtures.push(...event.fixtures);
          break;
        case "options":
          collection.options.push(...event.options);
          break;
        case "collectionError":
          collection.errors.push(event.error);
          break;
        case "fileSkipped":
          collection.skipped.set(event.file, event.reason);
          break;
        case "planned":
          for (const id of event.ids) {
            tally.plan(id);
            fresh.add(id);
          }
          break;
        case "collected":
          collected = true;
          if (event.part) collection.scope = undefined;
          yield { type: "collected", collection, planned: [...fresh], unmatched: event.unmatched };
          collection = emptyCollection(work);
          fresh.clear();
          break;
        case "began":
          if (tally.awaits(event.id)) yield event;
          break;
        case "result": {
          const update = tally.take(event.result, keep);
          if (update) yield update;
          break;
        }
        case "coverage":
          addCoverage(coverage, event.coverage);
          break;
        case "finished":
          end = event;
          break;
        default:
          yield event;
      }
    }
    failure = failureOf(end, work.project.root);
  } catch (error) {
    failure = error;
  }
  const ids = collected ? tally.left() : [];
  const why = failure ? messageOf(failure) : (end?.message ?? "pytest gave it no outcome.");
  if (ids.length) yield { type: "notRun", ids, reason: signal.aborted ? runStopped : why };
  if (failure instanceof Error && !signal.aborted) throw failure;
}
