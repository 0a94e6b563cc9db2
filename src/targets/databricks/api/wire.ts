// HTTP to one host and no other: the proxy, time and size limits, retries, and secrets kept out of what comes back.
import { setTimeout as sleep } from "node:timers/promises";
import { codeOf, messageOf } from "../../../protocol/error";
import type { Call } from "./call";
import { ApiError, oneLine, quote, readRefusal } from "./error";
import { explain, explainRedirect } from "./explain";
import { type Failure, retryDelay } from "./retry";

const defaultMaxBytes = 64 * 1024 * 1024;
const maxErrorBytes = 256 * 1024;
const silence = 60_000;
/** Bytes a millisecond, for an upload's time limit. */
const slowestLink = 20;

type Dispatcher = RequestInit["dispatcher"];
const dispatchers = new Map<string, Promise<Dispatcher>>();

/** Node's own fetch knows no proxies. The editor's does, and by default puts its own choice in place of this one. */
function dispatcherFor({ href }: URL): Promise<Dispatcher> {
  const known =
    dispatchers.get(href) ?? import("undici").then(({ ProxyAgent }) => new ProxyAgent(href) as unknown as Dispatcher);
  dispatchers.set(href, known);
  return known;
}

function rootCause(error: unknown): unknown {
  return error instanceof Error && error.cause instanceof Error ? rootCause(error.cause) : error;
}

/** Stops once it has more than `limit`. */
async function readBody(response: Response, limit: number, onData: () => void): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
    chunks.push(chunk);
    if ((size += chunk.length) > limit) break;
    onData();
  }
  return Buffer.concat(chunks);
}

export class Wire {
  private readonly secrets = new Set<string>();
  private reached = false;

  constructor(
    private readonly origin: string,
    private readonly proxy: () => URL | undefined,
    private readonly log: (line: string) => void,
  ) {}

  /** Servers and gateways sometimes quote a request's headers in an error. */
  hide(...secrets: string[]): void {
    for (const secret of secrets) if (secret.length > 3) this.secrets.add(secret);
  }

  redact(text: string): string {
    return [...this.secrets].reduce((rest, secret) => rest.replaceAll(secret, "[hidden]"), text);
  }

  async send(call: Call, headers: Record<string, string>, signal: AbortSignal): Promise<Buffer> {
    const started = Date.now();
    for (let failed = 1; ; failed++) {
      const proxy = this.proxy();
      const outcome = await this.attempt(call, headers, proxy, signal);
      if (Buffer.isBuffer(outcome)) return outcome;
      const tries = { repeatable: call.repeatable, failed, elapsed: Date.now() - started, reached: this.reached };
      const delay = retryDelay(outcome, tries);
      if (delay === undefined) throw explain(outcome, call, this.origin, proxy?.host);
      const cause = outcome.status > 0 ? quote(outcome) : outcome.detail;
      this.log(`Databricks: trying again in ${(delay / 1000).toFixed(1)} s to ${call.action} (${cause})`);
      await sleep(delay, undefined, { signal }).catch(() => undefined);
    }
  }

  private async attempt(
    call: Call,
    headers: Record<string, string>,
    proxy: URL | undefined,
    signal: AbortSignal,
  ): Promise<Buffer | Failure> {
    signal.throwIfAborted();
    const url = new URL(this.origin + call.path);
    for (const [name, value] of Object.entries(call.query ?? {}))
      if (value !== undefined) url.searchParams.set(name, value);
    const type = typeof call.body === "string" ? "application/json" : "application/octet-stream";
    const request = new AbortController();
    const abort = (): void => request.abort();
    const timer = setTimeout(abort, silence + (call.body?.length ?? 0) / slowestLink);
    signal.addEventListener("abort", abort);
    try {
      const response = await fetch(url.href, {
        method: call.method,
        headers: { "User-Agent": "pytest-ferry", ...(call.body !== undefined && { "Content-Type": type }), ...headers },
        body: call.body,
        redirect: "manual",
        signal: request.signal,
        ...(proxy && { dispatcher: await dispatcherFor(proxy) }),
      });
      const { ok, status } = response;
      const limit = ok ? (call.maxBytes ?? defaultMaxBytes) : maxErrorBytes;
      const body = await readBody(response, limit, () => timer.refresh());
      if (status >= 300 && status < 400) {
        throw explainRedirect(status, this.redact(response.headers.get("location") ?? ""), call, this.origin);
      }
      if (!ok)
        return {
          ...readRefusal(status, this.redact(body.toString())),
          retryAfter: response.headers.get("retry-after"),
        };
      this.reached = true;
      if (body.length <= limit) return body;
      const detail = `the reply is larger than ${Math.round(limit / 1024 ** 2)} MB`;
      throw new ApiError(`Cannot ${call.action}: ${detail}, which is Ferry's limit.`, {
        status,
        code: "REPLY_TOO_LARGE",
        detail,
      });
    } catch (error) {
      signal.throwIfAborted();
      if (error instanceof ApiError) throw error;
      if (request.signal.aborted) return { status: 0, code: "ETIMEDOUT", detail: "timed out" };
      const cause = rootCause(error);
      return {
        status: 0,
        code: codeOf(cause),
        detail: oneLine(this.redact(messageOf(cause))) || (codeOf(cause) ?? ""),
      };
    } finally {
      clearTimeout(timer);
      signal.removeEventListener("abort", abort);
    }
  }
}
