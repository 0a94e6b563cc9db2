import type { Project } from "../project/project";
import type { PytestRoot } from "../project/roots";
import type { RunEvent } from "../protocol/events";
import type { Job } from "../protocol/job";

/** Something that only the user can answer, such as ssh's question for a password. */
export interface Question {
  kind: "secret" | "text" | "confirm";
  prompt: string;
}

/** What the editor or the CLI lends to targets. */
export interface Frontend {
  /** The built `dist` folder, which holds the agent. */
  assets: string;
  /** The local interpreter for a pytest root, as an absolute path. */
  python: (project: Project, root: PytestRoot) => Promise<string>;
  log: (line: string) => void;
  /** Resolves to undefined when declined, and to "yes" for a confirmation. Absent: ssh asks on the terminal. */
  ask?: (question: Question, signal: AbortSignal) => Promise<string | undefined>;
}

export interface Work {
  project: Project;
  root: PytestRoot;
  /** Chooses the bundle's patterns. */
  profile: string | undefined;
  job: Job;
}

/** A place where tests run. It may keep a connection between runs. */
export interface Target {
  /** Yields the run's log up to its `finished` event, or throws a `FerryError`. Aborting ends the work there too. */
  execute(work: Work, signal: AbortSignal): AsyncIterable<RunEvent>;
  dispose(): Promise<void>;
}
