import type { Project } from "../project/project";
import type { PytestRoot } from "../project/roots";
import type { ErrorKind, Remedy } from "../protocol/error";
import type { RunEvent } from "../protocol/events";
import type { Job } from "../protocol/job";
import type { Cleaned } from "../protocol/requests";
import type { LinkLimits, Tether } from "./tether";

/** Something that only the user can answer, such as ssh's question for a password. */
export interface Question {
  kind: "secret" | "text" | "confirm";
  prompt: string;
}

export interface ProxySetting {
  /** "" when it is not set. */
  url: string;
  /** Hosts to reach directly. */
  exceptions: string[];
}

/** What the editor or the CLI lends to targets. */
export interface Frontend {
  /** The built `dist` folder, which holds the agent. */
  assets: string;
  /** The local interpreter for a pytest root, as an absolute path. */
  python: (project: Project, root: PytestRoot) => Promise<string>;
  log: (line: string) => void;
  /** The editor's proxy, which comes before the environment's. */
  proxy?: () => ProxySetting;
  /** Resolves to undefined when declined, and to "yes" for a confirmation. Absent: ssh asks on the terminal. */
  ask?: (question: Question, signal: AbortSignal) => Promise<string | undefined>;
  /** The user has agreed beforehand that a stopped cluster is started. */
  startCluster?: boolean;
}

/** Files in a local folder, which belong in `wheels/<house>` in the agent's home before the job starts. */
export interface Wheels {
  house: string;
  folder: string;
  names: string[];
}

/** The way to the debugged processes of a run. */
export interface DebugPipe {
  /** Whether they run on this machine. */
  isLocal: boolean;
  send(session: string, request: object): void;
}

/** Joins a run to the editor's debugger. */
export interface DebugLine {
  /** A target calls it before the job starts. */
  connect(pipe: DebugPipe): void;
  hear(event: RunEvent): void;
}

export interface Work {
  project: Project;
  root: PytestRoot;
  /** Chooses the bundle's patterns. */
  profile: string | undefined;
  job: Job;
  wheels?: Wheels;
  /** Hears which files the bundle holds. */
  onSelected?: (paths: string[]) => void;
  debug?: DebugLine;
  /** Without it, the work ends with its link. */
  tether?: Tether;
  /** Absent where the link cannot fail on its own. */
  link?: LinkLimits | undefined;
}

/** One finding of a check. */
export interface Step {
  name: string;
  status: "ok" | "warning" | "failed";
  detail: string;
  /** What to do about a warning or a failure. */
  fix?: string;
  /** Whose fault a failure is; the target's if absent. */
  kind?: ErrorKind;
  remedies?: Remedy[];
}

/** What a run would ask of the target. */
export interface Needs {
  /** The bundle's size. */
  bytes: number;
  /** Whether Ferry would install each, if it is missing. */
  installs: { pytest: boolean; coverage: boolean };
  env: Record<string, string>;
}

/** A place where tests run. It may keep a connection between runs. */
export interface Target {
  /** Whether it can carry the debugger's requests to a running job. */
  readonly canDebug?: boolean;
  /** Yields the run's log up to its `finished` event, or throws a `FerryError`. Aborting ends the work there too. */
  execute(work: Work, signal: AbortSignal): AsyncIterable<RunEvent>;
  /** Runs no test and installs nothing. A failure is a step, and the last one if the rest depend on it. */
  check(work: Work, needs: Needs, signal: AbortSignal): AsyncIterable<Step>;
  /** Removes all of Ferry's files there, but for those that a live run may need. */
  clean(work: Work, signal: AbortSignal): Promise<Cleaned>;
  dispose(): Promise<void>;
}
