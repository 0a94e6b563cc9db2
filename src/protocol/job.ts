// What Ferry asks of its agent. src/agent/ferry_agent/job.py is the other half.
import type { BazelRequest } from "./bazel";
import type { DebugSettings } from "./debug";
import type { LayoutRequest } from "./layout";

/** A folder or file (relative to the project; "" is all of it), or with `id` one node of that file and all below. */
export interface Selector {
  path: string;
  id?: string;
}

export interface Selection {
  /** With `words` empty too, everything. */
  include: Selector[];
  exclude: Selector[];
  /** Node ids and paths as typed on a command line. pytest's rootdir settles which file each means. */
  words: string[];
  /** The ids of tests that run before the others, if they are selected. */
  first?: string[];
}

export const everything: Selection = { include: [], exclude: [], words: [] };

/** What the project's own files say about indexes. URLs may hold credentials: show them only through `redact`. */
export interface Indexes {
  /** `--index-url` */
  url?: string;
  /** `--extra-index-url` */
  extraUrls: string[];
  /** `--find-links`: URLs, or project paths of folders. */
  findLinks: string[];
  /** `--trusted-host` */
  trustedHosts: string[];
  /** `--no-index` */
  noIndex?: boolean;
  /** `--pre` */
  pre?: boolean;
}

/** A requirement that is a wheel or source archive in the project. */
export interface Archive {
  /** A project path. */
  path: string;
  /** "" where only a build would tell. */
  name: string;
  extras: string[];
  marker?: string;
}

/** What a job needs in an environment of Ferry's own, as far as the target lacks it. */
export interface Install {
  /** In PEP 508's form. The target evaluates their markers. */
  requirements: string[];
  /** Versions for packages that something else requires, as a lock file gives them. */
  constraints: string[];
  archives: Archive[];
  /** On top of the target's own settings. */
  indexes: Indexes;
  /** Distributions that the target's runtime provides, besides those that Ferry knows. */
  provided: string[];
  /** Who downloads. `auto` is the target, or Ferry if the target cannot. */
  wheels: "auto" | "target" | "local";
  /** For the user: what was left out of the requirements. */
  notes: string[];
}

/** A value for an option or ini key. Without `value`, the job's arguments give it. */
export interface Setting {
  name: string;
  value?: string | number | boolean | string[];
  /** It is passed over if nothing declares it. */
  optional?: boolean;
}

export interface Options {
  /** A later one wins. */
  settings: Setting[];
  /** Text to mask in all that the run reports. */
  secrets: string[];
  /** Arguments that pytest gets only once it has loaded conftests. */
  deferred: string[];
  /** Whether settings, and arguments, that this root does not declare may be meant for another. */
  lenientSettings: boolean;
  lenientArgs: boolean;
}

/** Who runs what. A test that it does not name has an owner too: see src/agent/ferry_agent/shards/ownership.py. */
export interface ShardPlan {
  /** The shards that share each file. Most files have one. */
  files: Record<string, number[]>;
  /** In shared files, the owners of the tests and functions that have a recorded duration. */
  tests: Record<string, number>;
}

/** Shards count from 0. */
export interface Shards {
  count: number;
  /** Those that this agent runs. */
  here: number[];
  /** PYTHONHASHSEED, unless the user sets it. */
  seed: number;
  plan: ShardPlan;
}

/** Makes the agent hand its work to Slurm. */
export interface SlurmRequest {
  /** Stands for the project's target. Only its own runs get a held job. */
  owner: string;
  /** For sbatch. */
  args: string[];
  /** Runs the setup lines and starts Python on the compute node. It may hold secrets. */
  script: string;
  /** Seconds for which a job waits for another run. */
  keepAlive: number;
  /** Seconds for which a job goes on after the agent has died. */
  patience: number;
}

/** One pytest session, or with `shards` one for each. */
export interface Job {
  mode: "collect" | "run";
  /** Where pytest starts, relative to the project. */
  cwd: string;
  args: string[];
  options?: Options;
  env: Record<string, string>;
  /** Folders to put first on variables such as PYTHONPATH. A relative one is a project path. */
  searchPaths?: Record<string, string[]>;
  /** Put before every node id, so that ids stay apart in a project with several pytest roots. */
  idPrefix: string;
  selection: Selection;
  coverage: boolean;
  /** Absent: the target's interpreter is used as it is. */
  install?: Install | undefined;
  layout?: LayoutRequest | undefined;
  /** It may run in a standby process, and leaves one ready for the next job. */
  warm?: boolean;
  /** The tests run through the rules that own their files. */
  bazel?: BazelRequest;
  shards?: Shards | undefined;
  slurm?: SlurmRequest;
  /** `install`: whether a missing debugpy may go into an environment of Ferry's own. */
  debug?: (DebugSettings & { install: boolean }) | undefined;
}
