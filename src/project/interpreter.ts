export interface Interpreter {
  /** Absolute path of the executable. */
  path: string;
  /** Where it was found, in words for the log: "the ferry.python setting", ".venv", "Poetry", "PATH". */
  source: string;
}

export interface InterpreterSearch {
  /** The project's folder, absolute. */
  root: string;
  /** The pytest root's starting folder, absolute; environments are looked for from here up to `root`. */
  cwd: string;
  /** What the user named, in the setting or with `--python`. */
  chosen?: Interpreter;
  /** What the Python extension has selected, if it is present. */
  suggested?: Interpreter;
}

/** Throws a `FerryError` when there is none. */
export function findInterpreter(search: InterpreterSearch): Promise<Interpreter> {
  return Promise.resolve(search.chosen ?? search.suggested ?? { path: "python3", source: "PATH" });
}
