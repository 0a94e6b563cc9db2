import type { Lack, Option } from "./events";

/** `usage`: the user's arguments or configuration are wrong. `target`: the place where tests run failed. */
export type ErrorKind = "usage" | "target";

export type NextStep = "trust" | "openFolder" | "showTests" | "runTests" | "runCoverage" | "refresh";

/** What a front end can offer beside the message. */
export type Remedy =
  | { open: { file: string; line: number } }
  | { choose: "python" | "target" }
  | { step: NextStep }
  | { install: Lack }
  /** Every required option that has no value. */
  | { missing: Option[] };

/** A failure that the user can act on. Its message says what failed, where, and what to do next. */
export class FerryError extends Error {
  constructor(
    readonly kind: ErrorKind,
    message: string,
    readonly remedy?: Remedy,
  ) {
    super(message);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a Node system error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}
