// Requests, replies and refusals, in the shapes that Databricks uses.
import { randomBytes } from "node:crypto";
import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from "node:http";
import { buffer } from "node:stream/consumers";
import type { z } from "zod";

export interface Call {
  method: string;
  /** Decoded. */
  path: string;
  query: Record<string, string>;
  /** The query again, with every value of a name that is repeated. */
  queries: Record<string, string[]>;
  headers: IncomingHttpHeaders;
  body: Buffer;
  /** The body, if it was sent as JSON. A run id is a string here, so that it keeps its digits. */
  json?: Record<string, unknown>;
  /** Of the reply; 0 until then, or if the connection was dropped. */
  status: number;
}

export class Reply {
  constructor(
    readonly status: number,
    readonly body?: Buffer | object,
    readonly headers: Record<string, string> = {},
  ) {}
}

/** By "METHOD /path", where a final * takes the rest. A handler gives a Reply, or the JSON of a 200. */
export type Routes = Record<string, (call: Call) => object | Promise<object>>;

export class Refusal extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
    readonly headers: Record<string, string> = {},
  ) {
    super(message);
  }

  replyTo({ path }: Call): Reply {
    const { status, code, message, headers } = this;
    if (path.startsWith("/api/1.2/")) return new Reply(status, { error: message }, headers);
    if (path.startsWith("/oidc/")) return new Reply(status, { error: code, error_description: message }, headers);
    if (path.includes("/scim/")) return new Reply(status, { detail: message, status: String(status) }, headers);
    return new Reply(status, { error_code: code, message }, headers);
  }
}

export function invalid(message: string): Refusal {
  return new Refusal(400, "INVALID_PARAMETER_VALUE", message);
}

/** The call's parameters: a POST's JSON, else the query. */
export function input<Shape extends z.ZodType>(call: Call, shape: Shape): z.output<Shape> {
  const parsed = shape.safeParse(call.method === "POST" ? call.json : call.query);
  if (parsed.success) return parsed.data;
  throw invalid(parsed.error.issues.map(({ path, message }) => `${path.join(".")}: ${message}`).join("; "));
}

/** Odd and of 19 digits, so that a client that reads it as a double gets it wrong. */
export function longId(): bigint {
  return (randomBytes(8).readBigUInt64BE() >> 3n) | (1n << 62n) | 1n;
}

export function page<Item>(items: Item[], { query }: Call, most: number): { items: Item[]; next?: string } {
  const start = query.page_token
    ? Number(/^from:(\d+)$/.exec(Buffer.from(query.page_token, "base64").toString())?.[1])
    : 0;
  if (Number.isNaN(start)) throw invalid("Invalid page token.");
  const end = start + Math.min(Number(query.page_size) || most, most);
  return { items: items.slice(start, end), next: end < items.length ? btoa(`from:${end}`) : undefined };
}

export async function readCall(request: IncomingMessage): Promise<Call> {
  const { method = "GET", headers } = request;
  const url = new URL(request.url ?? "/", "http://127.0.0.1");
  const query = Object.fromEntries(url.searchParams);
  const queries = Object.fromEntries(Object.keys(query).map((name) => [name, url.searchParams.getAll(name)]));
  const body = await buffer(request);
  const call: Call = { method, path: decodeURIComponent(url.pathname), query, queries, headers, body, status: 0 };
  try {
    if (headers["content-type"]?.startsWith("application/json")) {
      call.json = JSON.parse(body.toString().replace(/([{,]\s*"run_id":\s*)(\d+)/, '$1"$2"'));
    }
  } catch {
    // The route refuses it, if it wants JSON.
  }
  return call;
}

export function send(response: ServerResponse, { status, body, headers }: Reply): void {
  if (body === undefined || Buffer.isBuffer(body)) {
    response.writeHead(status, headers).end(body);
    return;
  }
  const text = JSON.stringify(body, (_, value) => (typeof value === "bigint" ? { int64: String(value) } : value));
  response.writeHead(status, { "content-type": "application/json", ...headers });
  response.end(text.replace(/\{"int64":"(\d+)"\}/g, "$1"));
}
