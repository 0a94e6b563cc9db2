/** One request to a workspace. */
export interface Call {
  method: "GET" | "POST" | "PUT" | "DELETE";
  /** Already percent-encoded. */
  path: string;
  query?: Record<string, string | undefined>;
  /** Text is sent as JSON, bytes as they are. */
  body?: string | Uint8Array;
  /** Whether doing it twice does no harm. If not, it is repeated only when it was surely not carried out. */
  repeatable: boolean;
  /** Completes "Cannot …". */
  action: string;
  /** The permission that it takes. */
  needs?: string;
  /** What to do if the thing does not exist. */
  ifMissing?: string;
  /** The largest reply to accept. */
  maxBytes?: number;
}

/** A signed-in line to one workspace. */
export interface Session {
  /** An origin, such as `https://example.cloud.databricks.com`. */
  host: string;
  /** Resolves to the reply's body. Throws an `ApiError`, a `FerryError` if signing in fails, or the signal's reason. */
  send(call: Call, signal: AbortSignal): Promise<Buffer>;
}
