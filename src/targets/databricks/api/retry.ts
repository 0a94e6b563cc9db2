// Which failures are worth another try, and how soon.
import type { Refusal } from "./error";

export interface Failure extends Refusal {
  retryAfter?: string | null;
}

export interface Tries {
  repeatable: boolean;
  /** How many have failed, this one included. */
  failed: number;
  elapsed: number;
  /** Whether this host has ever answered. If not, its address is more likely wrong than the network down. */
  reached: boolean;
}

const patience = 300_000;
const neverSent = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|ENETUNREACH|EHOSTUNREACH|UND_ERR_CONNECT_TIMEOUT)$/;
const cutOff =
  /^(ECONNRESET|EPIPE|ETIMEDOUT|UND_ERR_(SOCKET|HEADERS_TIMEOUT|BODY_TIMEOUT|RES_CONTENT_LENGTH_MISMATCH))$/;

function allowedTries({ status, code = "", detail }: Failure, { repeatable, reached }: Tries): number {
  if (status === 429) return Infinity;
  if (status === 0 && neverSent.test(code)) return reached ? 12 : 2;
  // After any other failure, Databricks may have carried the request out.
  if (!repeatable) return 1;
  if (status === 0) return cutOff.test(code) ? (reached ? 12 : 3) : 1;
  if (status === 503) return reached ? Infinity : 8;
  if (/ContextNotFound/i.test(detail)) return 1;
  return [408, 500, 502, 504].includes(status) ? 5 : 1;
}

/** Milliseconds to wait, or undefined to give up. */
export function retryDelay(failure: Failure, tries: Tries): number | undefined {
  if (tries.failed >= allowedTries(failure, tries)) return undefined;
  const said = failure.retryAfter?.trim() ?? "";
  const asked = /^\d+(\.\d+)?$/.test(said) ? Number(said) * 1000 : Date.parse(said) - Date.now();
  const backoff = Math.min(10_000, 100 * 2 ** tries.failed) * (1 + Math.random() / 4);
  const delay = Math.max(backoff, Number.isNaN(asked) ? (failure.status === 429 ? 1000 : 0) : asked);
  return tries.elapsed + delay > patience ? undefined : delay;
}
