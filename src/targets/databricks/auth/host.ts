// A workspace's address as people paste it.
import { FerryError, type Remedy } from "../../../protocol/error";

export interface Host {
  origin: string;
  workspaceId: string | undefined;
}

function parse(text: string): URL | undefined {
  const address = /^[a-z][a-z\d+.-]*:\/\//i.test(text.trim()) ? text.trim() : `https://${text.trim()}`;
  return URL.canParse(address) ? new URL(address) : undefined;
}

export function isLoopback({ hostname }: URL): boolean {
  return hostname === "localhost" || hostname === "[::1]" || /^127(\.\d+){3}$/.test(hostname);
}

/** For comparing and showing hosts. Undefined if the text is no address. */
export function originOf(text: string | undefined): string | undefined {
  const url = text === undefined ? undefined : parse(text);
  return url && /^https?:$/.test(url.protocol) && !url.username && !url.password ? url.origin : undefined;
}

/** `source` says where it was written. A malformed value is never shown: it may be a misplaced secret. */
export function readHost(text: string, source: string, ...remedies: Remedy[]): Host {
  const url = parse(text);
  if (!url || !originOf(text)) {
    const fix = "Write it as https://example.cloud.databricks.com, without a user name or password.";
    throw new FerryError("usage", `The host in ${source} is not a workspace's address. ${fix}`, ...remedies);
  }
  if (url.protocol === "http:" && !isLoopback(url)) {
    throw new FerryError(
      "usage",
      `The host in ${source}, ${url.origin}, uses plain http, which would expose your credential. Use https.`,
      ...remedies,
    );
  }
  const ids = ["o", "w", "workspace_id"].map((name) => url.searchParams.get(name) ?? "");
  return { origin: url.origin, workspaceId: ids.find((id) => /^[\w-]+$/.test(id)) };
}
