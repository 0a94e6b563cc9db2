// What a job says of Bazel. src/agent/ferry_agent/bazel/model.py is the other half.

export interface BazelFile {
  path: string;
  /** The file's own node id, without the job's prefix. */
  id: string;
  /** It was selected by itself, and not with its folder. */
  named: boolean;
  /** False for what may be a helper with a test file's name, which needs no rule. */
  hasTests: boolean;
}

export interface BazelRequest {
  /** The program and its startup options. */
  command: string[];
  /** For `bazel test`. */
  args: string[];
  /** The project's folder within the workspace: "" or a path with a closing `/`. */
  prefix: string;
  files: BazelFile[];
  /** Selected paths that do not exist. */
  unmatched: string[];
  /** The selection was typed, so its order counts. */
  typed: boolean;
}
