// What a run tells the editor and the CLI.
import type { CollectionError, FileCoverage, Fixture, Option, Outcome, TestNode, TestResult } from "../protocol/events";
import type { Selection } from "../protocol/job";
import type { Project } from "../project/project";
import type { OptionValue } from "../project/configSchema";
import type { FileEnv } from "../project/pythonSettings";
import type { PytestRoot } from "../project/roots";
import type { DebugClient } from "./debug/line";

export interface RunRequest {
  project: Project;
  /** `collect` lists tests and runs none. */
  mode: "collect" | "run";
  target: string;
  profile?: string;
  selection: Selection;
  /** pytest arguments, after those of ferry.yaml and the profile. */
  args?: string[];
  /** The user's remembered values of custom options and ini keys. The profile's and the target's win over them. */
  stored?: Record<string, OptionValue>;
  /** As `stored`, but kept out of output and files. A value that `options` gives one of these names is secret too. */
  secrets?: Record<string, OptionValue>;
  /** Values for this run alone, over those of the profile and the target. */
  options?: Record<string, OptionValue>;
  env?: Record<string, string>;
  /** From the user's environment file. Not every target gets it, and ferry.yaml's `env` wins over it. */
  fileEnv?: FileEnv;
  /** More values to keep out of output. */
  masked?: string[];
  coverage?: boolean;
  /** More runs will follow on this runner, so a process should be kept ready. `warm: false` in ferry.yaml wins. */
  warm?: boolean;
  /** Makes it a debug run, which measures no coverage. */
  debug?: DebugClient;
  /** Who began it, for the list of recent runs; `cli` by default. */
  origin?: "cli" | "editor";
  /** Hears the run's id, before the first update. */
  onRecord?: (id: string) => void;
}

/** What pytest collected in one root. */
export interface Collection {
  root: PytestRoot;
  /** The folders and files that it looked at ("" is all); undefined when command-line words chose them. */
  scope: string[] | undefined;
  /** Every test of each file that has any, also those that the selection leaves out. */
  files: Map<string, TestNode[]>;
  errors: CollectionError[];
  /** Files that skipped themselves at import, with the reason. */
  skipped: Map<string, string>;
  /** Filled in `collect` mode only, as `TestNode.fixtures` is. */
  fixtures: Fixture[];
  options: Option[];
}

export type RunUpdate =
  /** Words for the status bar before tests start: "connecting", "sending 12 files", "collecting". */
  | { type: "phase"; text: string }
  /** The web page that shows this run, on a target that has one. */
  | { type: "link"; url: string }
  /**
   * Comes before the root's first `began`. `planned` holds the ids that will run, in order.
   * One with `withdrawn` only amends what has been said, when a shard finds other tests than the first did: it lists
   * just the files that change, plans more tests, and withdraws the ids that those replace, which get no outcome.
   */
  | { type: "collected"; collection: Collection; planned: string[]; unmatched: string[]; withdrawn?: string[] }
  /** How far the shards of the current root are. */
  | { type: "shards"; count: number; done: number; lost: number }
  | { type: "began"; id: string }
  /** A test has one, unless it fails after it was shown otherwise. `replaces` is then the outcome that no longer counts. */
  | { type: "result"; result: TestResult; replaces?: Outcome }
  /** Planned tests that will get no outcome. In a sharded run each `shard` has its own, and the ids can be run again. */
  | { type: "notRun"; ids: string[]; reason: string; shard?: number }
  /** What pytest printed, with `\n` line ends. */
  | { type: "output"; text: string }
  /** Belongs to no one test. A `fatal` one makes the run fail. */
  | { type: "problem"; message: string; fatal: boolean }
  | { type: "coverage"; files: FileCoverage[] };
