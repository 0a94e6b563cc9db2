// What Ferry asks of its agent. src/agent/ferry_agent/job.py is the other half.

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
}

export const everything: Selection = { include: [], exclude: [], words: [] };

/** One pytest session. */
export interface Job {
  mode: "collect" | "run";
  /** Where pytest starts, relative to the project. */
  cwd: string;
  args: string[];
  env: Record<string, string>;
  /** Put before every node id, so that ids stay apart in a project with several pytest roots. */
  idPrefix: string;
  selection: Selection;
  coverage: boolean;
}
