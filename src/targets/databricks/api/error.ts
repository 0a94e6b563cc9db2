// A refusal from Databricks, in any of the shapes that its services use, and what to do about it.
import { z } from "zod";
import { FerryError, type Remedy } from "../../../protocol/error";

export interface Refusal {
  /** The HTTP status; 0 when no reply came. */
  status: number;
  /** Such as `RESOURCE_DOES_NOT_EXIST`, or `ECONNRESET` when no reply came. */
  code: string | undefined;
  /** Databricks' own words. */
  detail: string;
}

export class ApiError extends FerryError implements Refusal {
  readonly status: number;
  readonly code: string | undefined;
  readonly detail: string;

  constructor(message: string, refusal: Refusal, ...remedies: Remedy[]) {
    super("target", message, ...remedies);
    this.status = refusal.status;
    this.code = refusal.code;
    this.detail = refusal.detail;
  }
}

const word = z.string().optional().catch(undefined);
const errorBody = z.object({
  error_code: word,
  message: word,
  error: word,
  error_description: word,
  detail: word,
  scimType: word,
});

/** One short line, without markup or control characters. */
export function oneLine(text: string): string {
  return text
    .slice(0, 20_000)
    .replace(/<\/?[a-z!][^<>]*>/gi, " ")
    .replace(/[\s\p{Cc}]+/gu, " ")
    .trim()
    .slice(0, 600);
}

export function readRefusal(status: number, body: string): Refusal {
  try {
    const said = errorBody.parse(JSON.parse(body));
    const code = said.error_code ?? said.scimType ?? (said.error_description && said.error);
    const detail = said.message ?? said.error_description ?? said.error ?? said.detail ?? "";
    return { status, code: code && oneLine(code), detail: oneLine(detail) };
  } catch {
    const [, code, rest] = /^([A-Z][A-Z_]+): (.*)/s.exec(body) ?? [];
    const start = body.slice(0, 20_000);
    const heading = /<pre>([^<]*)</i.exec(start) ?? /<title>([^<]*)</i.exec(start);
    return { status, code, detail: oneLine(rest ?? heading?.[1] ?? body) };
  }
}

/** Such as `HTTP 400 INVALID_STATE: Cluster is running`. */
export function quote({ status, code, detail }: Refusal): string {
  return `HTTP ${status}${code ? ` ${code}` : ""}${detail ? `: ${detail.replace(/\.$/, "")}` : ""}`;
}

/** Databricks answers a bad token with 401, and also with 403 or 400 as if a permission were missing. */
export function isBadToken({ status, code, detail }: Refusal): boolean {
  if (status === 401 || code === "UNAUTHENTICATED") return true;
  const said = /invalid (access )?token|token (is |has )?(expired|invalid)|expired ?(access )?(token|jwt)/i;
  return (status === 403 || status === 400) && said.test(detail);
}

/** A missing file is 404, but a missing cluster or run is 400. */
export function isMissing(error: unknown): error is ApiError {
  if (!(error instanceof ApiError)) return false;
  if (error.status === 404 || error.code === "RESOURCE_DOES_NOT_EXIST") return true;
  return error.status === 400 && /does not exist|not ?found/i.test(error.detail);
}
