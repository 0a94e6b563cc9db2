// Puts a failed request into words.
import type { Call } from "./call";
import { ApiError, isMissing, quote } from "./error";
import type { Failure } from "./retry";

function advice(failure: Failure, call: Call): string {
  const { status, code, detail, retryAfter } = failure;
  if (status === 407) return "The proxy wants a login. Put user:password@ in its address.";
  if (status === 429)
    return `Databricks is limiting requests${retryAfter ? ` (Retry-After: ${retryAfter.slice(0, 40)})` : ""}. Try again later.`;
  if (status === 413 || code === "MAX_NOTEBOOK_SIZE_EXCEEDED") return 'That is too large. Set "volume" in ferry.yaml.';
  if (status === 403 && /IP ACL|IP address/i.test(detail)) return "Connect from a network that the workspace allows.";
  if (status === 403 || code === "PERMISSION_DENIED") {
    return `You lack permission. Ask a workspace admin for ${call.needs ?? "it"}.`;
  }
  if (isMissing(new ApiError("", failure))) return call.ifMissing ?? "";
  return status >= 500 ? "The fault is on Databricks' side. Try again." : "";
}

/** `proxy` is the proxy's host, if there is one. */
export function explain(failure: Failure, call: Call, host: string, proxy: string | undefined): ApiError {
  if (failure.status > 0) {
    return new ApiError(`Cannot ${call.action} (${quote(failure)}). ${advice(failure, call)}`.trim(), failure);
  }
  const fix = /CERT|SELF_SIGNED|VERIFY/.test(failure.code ?? "")
    ? "If your network signs its own certificates, name its authority's file in NODE_EXTRA_CA_CERTS."
    : `Check the host, your network and ${proxy ? "the proxy's address and login" : "whether it needs a proxy (HTTPS_PROXY)"}.`;
  const route = proxy ? `${host} through the proxy ${proxy}` : host;
  return new ApiError(`Cannot ${call.action}: no answer from ${route} (${failure.detail}). ${fix}`, failure);
}

export function explainRedirect(status: number, location: string, call: Call, host: string): ApiError {
  const to = URL.canParse(location, host) ? new URL(location, host) : undefined;
  const detail = location.includes("private-link-validation-error")
    ? "accepts only private-link connections. Connect from its private network or VPN"
    : `redirects to ${to ? to.origin + to.pathname : "another address"}, where Ferry sends no credential. Check that the host is the workspace's own address`;
  return new ApiError(`Cannot ${call.action}: ${host} ${detail}.`, { status, code: "REDIRECTED", detail });
}
