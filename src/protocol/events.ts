// The events in a run's log. They come from a target, so each is validated here before anything reads it.
import { z } from "zod";
import { debugMessage } from "./debug";

/** Relative to the project, with `/`, and never leaving it. The project's own folder is "". */
export const projectPath = z
  .string()
  .refine((file) => !/^([/\\]|[a-z]:)|(^|[/\\])\.\.([/\\]|$)|\0/i.test(file), "must lie inside the project");

/** Counts from 1. */
const line = z.int().positive();

const location = z.object({ file: projectPath, line });
export type Location = z.infer<typeof location>;

const testNode = z.object({
  id: z.string(),
  /** The enclosing node's id; absent directly under the file. Parents come before their children. */
  parent: z.string().optional(),
  name: z.string(),
  /** A `function` holds the parameter cases of one function. Only a `test` has an outcome. */
  kind: z.enum(["class", "function", "test"]),
  /** The `def` or `class` line, in `definedIn` if that is set. */
  line: line.optional(),
  /** Set when the code stands in another file than the one that lists it, as an inherited test's does. */
  definedIn: projectPath.optional(),
  marks: z.array(z.string()).optional(),
  /** Project fixtures that it gets, directly or not: name to defining file. Cases carry their own. */
  fixtures: z.record(z.string(), projectPath).optional(),
});
export type TestNode = z.infer<typeof testNode>;

const fixture = z.object({
  name: z.string(),
  /** Absent for a fixture of pytest or an installed plugin; `plugin` then names its module. */
  file: projectPath.optional(),
  line: line.optional(),
  plugin: z.string().optional(),
  scope: z.string(),
  autouse: z.boolean(),
  doc: z.string(),
  /** The fixtures that it requests. */
  needs: z.array(z.string()),
});
export type Fixture = z.infer<typeof fixture>;

const option = z.object({
  /** The first long spelling, such as `--device-ip`; for an `ini` option, the key. */
  name: z.string(),
  aliases: z.array(z.string()),
  /** The name that `getoption` takes besides the spellings. */
  dest: z.string(),
  /** Absent for an installed plugin's option; `plugin` then names its module. */
  file: projectPath.optional(),
  line: line.optional(),
  plugin: z.string().optional(),
  help: z.string(),
  default: z.json(),
  choices: z.array(z.json()).nullable(),
  required: z.boolean(),
  /** argparse's action, such as `store`, `store_true` or `append`; `ini` for an `addini` key. */
  action: z.string(),
  /** The converter's name, such as `int`. */
  type: z.string().optional(),
  /** How many words it takes, as argparse has it: a number, `?`, `*` or `+`. */
  nargs: z.union([z.int(), z.string()]).optional(),
});
export type Option = z.infer<typeof option>;

const collectionError = z.object({
  file: projectPath,
  line: line.optional(),
  message: z.string(),
  /** Set when the cause is a module that is not installed there. */
  missingModule: z.string().optional(),
});
export type CollectionError = z.infer<typeof collectionError>;

/** `file` is absent for code outside the project; `label` then holds its path. */
const frame = z.object({ label: z.string(), file: projectPath.optional(), line: line.optional() });

const failure = z.object({
  phase: z.enum(["setup", "call", "teardown", "crash"]),
  /** Names the subtest that failed, if one did. */
  subtest: z.string().optional(),
  /** The fixture that raised, if one did. */
  fixture: z.string().optional(),
  message: z.string(),
  /** pytest's own traceback text. */
  details: z.string(),
  /** The failing line: the innermost one in the test's own file, else in the project. */
  location: location.optional(),
  expected: z.string().optional(),
  actual: z.string().optional(),
  /** Innermost first. */
  frames: z.array(frame),
});
export type Failure = z.infer<typeof failure>;

const outcome = z.enum(["passed", "failed", "errored", "skipped", "xfailed", "xpassed"]);
export type Outcome = z.infer<typeof outcome>;

const warning = z.object({ message: z.string(), location: location.optional() });
export type Warning = z.infer<typeof warning>;

const result = z.object({
  id: z.string(),
  outcome,
  /** Seconds. */
  duration: z.number().nonnegative(),
  /** Why it was skipped or expected to fail. */
  reason: z.string().optional(),
  failures: z.array(failure).optional(),
  /** Captured output, under pytest's section titles. */
  output: z.string().optional(),
  warnings: z.array(warning).optional(),
  subtests: z.array(z.object({ name: z.string(), outcome })).optional(),
  /** How many failed attempts a rerun plugin discarded. */
  reruns: z.int().optional(),
  /** From `record_property`. */
  properties: z.array(z.tuple([z.string(), z.string()])).optional(),
});
export type TestResult = z.infer<typeof result>;

/** From one line to another; a negative destination leaves the function. */
const arcs = z.array(z.tuple([z.int(), z.int()]));

const fileCoverage = z.object({
  file: projectPath,
  executed: z.array(line),
  missing: z.array(line),
  executedBranches: arcs,
  missingBranches: arcs,
  /** Not taken, but counted as taken: `# pragma: no branch`. */
  excusedBranches: arcs.optional(),
  /** Test id to the lines that it reached. */
  byTest: z.record(z.string(), z.array(line)),
});
export type FileCoverage = z.infer<typeof fileCoverage>;

const tag = z.string().regex(/^\w[\w.]{0,99}$/);

/** Wheels that a target cannot fetch itself, and the platform that they must suit. */
const wanted = z.object({
  /** Names the target's folder for them. */
  house: z.string().regex(/^[\da-f]{16}$/),
  requirements: z.array(z.string()).min(1).max(5000),
  python: tag,
  implementation: tag,
  abi: tag,
  platforms: z.array(tag).max(200),
});
export type Wanted = z.infer<typeof wanted>;

/** How far a run has come, for another supervisor to go on from. `Attempt` in job.py describes the fields. */
const progress = z.object({
  plan: z.array(z.tuple([z.string(), z.string().nullable()])).nullable(),
  done: z.array(z.string()),
  failures: z.int(),
  broken: z.record(z.string(), z.string()),
  seen: z.array(z.string()).nullable(),
  fenced: z.boolean(),
});
export type Progress = z.infer<typeof progress>;

/** Why the target needs another order: it lacks the base manifest or files, a file changed, or its interpreter is gone. */
const again = z.discriminatedUnion("why", [
  z.object({ why: z.literal("base") }),
  z.object({ why: z.literal("files"), paths: z.array(z.string()) }),
  z.object({ why: z.literal("changed") }),
  z.object({ why: z.literal("interpreter"), progress }),
]);

/** A pytest process that waits for the editor's debugger. `installed` maps a wheel's files to their sources. */
const waitingDebugger = z.object({
  type: z.literal("debugger"),
  session: z.string(),
  root: z.string(),
  installed: z.record(z.string(), projectPath),
});
export type WaitingDebugger = z.infer<typeof waitingDebugger>;

/** What a shard found of the whole run. */
const shardView = z.object({
  /** Equal for shards that collected the same tests. */
  digest: z.string(),
  /** Whether it has sent a `roster`, and the nodes of all tests and not only its own. */
  witness: z.boolean(),
  /** The notebooks that it left for their owners to open. */
  unopened: z.array(z.tuple([projectPath, z.int().nonnegative()])),
  /** pytest's `--maxfail`, or 0. */
  maxfail: z.int().nonnegative(),
});
export type ShardView = z.infer<typeof shardView>;

const lack = z.object({ name: z.enum(["pytest", "coverage"]), python: z.string() });
/** A package that a run needs, and the interpreter that is without it. */
export type Lack = z.infer<typeof lack>;

const ending = {
  status: z.enum(["done", "stopped", "usage", "target"]),
  /** Why tests are left without an outcome, or what went wrong. */
  message: z.string().optional(),
  lack: lack.optional(),
  /** The place in a config file that pytest stopped at. */
  location: location.optional(),
  /** The required options that have no value. */
  missing: z.array(option).optional(),
  /** The options that this root passed over, each with the nearest that it declares, or "". */
  undeclared: z.record(z.string(), z.string()).optional(),
  wanted: wanted.optional(),
  again: again.optional(),
};

export const runEvent = z.discriminatedUnion("type", [
  /** `root` is the project's folder on the target. `place` names the host, where a run has several. */
  z.object({ type: z.literal("started"), root: z.string(), place: z.string().optional() }),
  z.object({ type: z.literal("phase"), text: z.string() }),
  /** The web page that shows this run. */
  z.object({ type: z.literal("link"), url: z.url({ protocol: /^https?$/ }) }),
  z.object({ type: z.literal("output"), text: z.string() }),
  /** One file may come in several events. */
  z.object({ type: z.literal("nodes"), file: projectPath, nodes: z.array(testNode) }),
  z.object({ type: z.literal("fixtures"), fixtures: z.array(fixture) }),
  z.object({ type: z.literal("options"), options: z.array(option) }),
  z.object({ type: z.literal("collectionError"), error: collectionError }),
  z.object({ type: z.literal("fileSkipped"), file: projectPath, reason: z.string() }),
  z.object({ type: z.literal("planned"), ids: z.array(z.string()) }),
  /** From a shard that is a witness: the selected tests of all other shards, with the owner of each. */
  z.object({ type: z.literal("roster"), ids: z.array(z.string()), owners: z.array(z.int().nonnegative()) }),
  /** Ends collection. `unmatched` holds the selectors that matched nothing. A `part` ends that of some files only. */
  z.object({
    type: z.literal("collected"),
    unmatched: z.array(z.string()),
    view: shardView.optional(),
    part: z.boolean().optional(),
  }),
  z.object({ type: z.literal("began"), id: z.string() }),
  z.object({ type: z.literal("result"), result }),
  waitingDebugger,
  z.object({ type: z.literal("debug"), dap: debugMessage }),
  z.object({ type: z.literal("coverage"), coverage: fileCoverage }),
  /** Belongs to no one test. A `fatal` one makes the run fail. */
  z.object({ type: z.literal("problem"), message: z.string(), fatal: z.boolean() }),
  z.object({ type: z.literal("finished"), ...ending }),
  /** A shard's own `finished`. */
  z.object({ type: z.literal("shardEnded"), ...ending }),
]);
/** In a sharded run, `shard` says whose event it is. It is absent from those of the run as a whole. */
export type RunEvent = z.infer<typeof runEvent> & { shard?: number };
export type Finished = Extract<RunEvent, { type: "finished" }>;
