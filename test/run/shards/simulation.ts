// The logs that shards would write, and the client's way through them. The benchmark uses it too.
import type { Project } from "../../../src/project/project";
import type { RunEvent } from "../../../src/protocol/events";
import { everything, type Job } from "../../../src/protocol/job";
import { LogReader } from "../../../src/protocol/log";
import { interpret } from "../../../src/run/interpret";
import { RunRecord } from "../../../src/run/record";
import { stopAtMaxfail } from "../../../src/run/shards/maxfail";
import { fanOut } from "../../../src/targets/fanOut";
import type { Work } from "../../../src/targets/target";

export interface Simulated {
  id: string;
  file: string;
  function?: string;
  owner: number;
}

const witnesses = 3;
const batch = 1000;
const piece = 1 << 17;

function batches<T>(values: T[]): T[][] {
  return Array.from({ length: Math.ceil(values.length / batch) }, (_, at) =>
    values.slice(at * batch, (at + 1) * batch),
  );
}

function nodesOf(tests: Simulated[]): RunEvent[] {
  const files = new Map<string, Extract<RunEvent, { type: "nodes" }>>();
  const functions = new Set<string>();
  for (const { id, file, function: parent } of tests) {
    const event = files.get(file) ?? { type: "nodes", file, nodes: [] };
    files.set(file, event);
    if (parent && !functions.has(parent)) event.nodes.push({ id: parent, name: parent, kind: "function", line: 1 });
    if (parent) functions.add(parent);
    event.nodes.push({ id, name: id, kind: "test", line: 1, parent });
  }
  return [...files.values()];
}

/** One session's events, given all the tests that it collects. Without `shard`, it runs them all. */
export function eventsOf(tests: Simulated[], shard?: number, digest = ""): RunEvent[] {
  const own = tests.filter(({ owner }) => shard === undefined || owner === shard);
  const witness = shard !== undefined && shard < witnesses;
  const view = shard === undefined ? undefined : { digest, witness, unopened: [], maxfail: 0 };
  return [
    { type: "started", root: "/far" },
    ...nodesOf(witness ? tests : own),
    ...batches(own).map((some): RunEvent => ({ type: "planned", ids: some.map(({ id }) => id) })),
    ...batches(witness ? tests.filter(({ owner }) => owner !== shard) : []).map((some): RunEvent => ({
      type: "roster",
      ids: some.map(({ id }) => id),
      owners: some.map(({ owner }) => owner),
    })),
    { type: "collected", unmatched: [], view },
    ...own.flatMap(({ id }): RunEvent[] => [
      { type: "began", id },
      { type: "result", result: { id, outcome: "passed", duration: 0.01 } },
    ]),
    { type: "finished", status: "done" },
  ];
}

export function logOf(events: RunEvent[]): Buffer {
  return Buffer.from(events.map((event, number) => `${number} ${JSON.stringify(event)}\n`).join(""));
}

/** `turns` delays each piece by that many turns of the microtask queue. */
async function* read(log: Buffer, turns: number): AsyncGenerator<RunEvent> {
  const reader = new LogReader();
  for (let at = 0; at < log.length; at += piece) {
    for (let turn = 0; turn < turns; turn++) await Promise.resolve();
    yield* reader.read(log.subarray(at, at + piece));
  }
}

/** Reads each log as that of a shard on a host of its own. A single log is that of a run without shards. */
export async function follow(logs: Buffer[], delays: number[] = []): Promise<{ record: RunRecord; error?: unknown }> {
  const plan = { files: {}, tests: {} };
  const shards = logs.length > 1 ? { count: logs.length, here: [...logs.keys()], seed: 1, plan } : undefined;
  const job: Job = {
    mode: "run",
    cwd: "",
    args: [],
    env: {},
    idPrefix: "",
    selection: everything,
    coverage: false,
    shards,
  };
  const root = { dir: "", cwd: "", args: [], idPrefix: "" };
  const work: Work = { project: { root: "/near" } as Project, root, profile: undefined, job };
  const { signal } = new AbortController();
  const parts = logs.map((log, shard) => ({ shards: [shard], events: () => read(log, delays[shard] ?? 0) }));
  const events = shards ? stopAtMaxfail((own) => fanOut(parts, work, own), signal) : read(Buffer.concat(logs), 0);
  const record = new RunRecord();
  try {
    for await (const update of interpret(events, work, new Map(), signal)) record.add(update);
    return { record };
  } catch (error) {
    return { record, error };
  }
}
