import type { Lack, Option } from "./events";

/** `usage`: the user's arguments or configuration are wrong. `target`: the place where tests run failed. */
export type ErrorKind = "usage" | "target";

export type NextStep =
  | "trust"
  | "openFolder"
  | "showTests"
  | "showOutput"
  | "showOptions"
  | "showBundle"
  | "runTests"
  | "runCoverage"
  | "refresh"
  | "checkTarget"
  /** Do what failed once more. */
  | "again"
  /** The same, starting with the question of where to write. */
  | "elsewhere";

/** What a front end can offer beside the message. */
export type Remedy =
  | { open: { file: string; line: number } }
  /** A key of ferry.yaml, such as `bundle.exclude`. `orCreate`: it helps also where there is no such file yet. */
  | { config: string; orCreate?: true }
  /** A key of the target that was in use, such as `host`; "" is its whole entry. */
  | { targetKey: string }
  /** Of the editor. */
  | { setting: string }
  /** A command for the user to run, word by word. */
  | { signIn: string[] }
  | { choose: "python" | "target" }
  | { step: NextStep }
  | { install: Lack }
  /** Every required option that has no value. */
  | { missing: Option[] };

/** A failure that the user can act on. Its message says what failed, where, and what to do next. */
export class FerryError extends Error {
  /** The likeliest to help comes first. */
  readonly remedies: Remedy[];

  constructor(
    readonly kind: ErrorKind,
    message: string,
    ...remedies: Remedy[]
  ) {
    super(message);
    this.remedies = remedies;
  }
}

export function remediesOf(error: unknown): Remedy[] {
  return error instanceof FerryError ? error.remedies : [];
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a Node system error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}
