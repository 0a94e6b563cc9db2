// Whether requests to a host go through a proxy.
import { FerryError } from "../../../protocol/error";
import type { ProxySetting } from "../../target";
import { isLoopback } from "../auth/host";

function exempts(rule: string, url: URL): boolean {
  const [, name = rule, port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(rule) ?? [];
  if (port && port !== (url.port || (url.protocol === "https:" ? "443" : "80"))) return false;
  const domain = name.replace(/^\*?\./, "");
  return rule === "*" || [domain, `[${domain}]`].includes(url.hostname) || url.hostname.endsWith(`.${domain}`);
}

/** The editor's setting comes before the variables. Loopback goes direct unless the exceptions hold `<-loopback>`. */
export function proxyFor(url: URL, env: NodeJS.ProcessEnv, editor?: ProxySetting): URL | undefined {
  const variable = (name: string): string | undefined =>
    [env[name], env[name.toUpperCase()]].find((value) => value?.trim());
  const scheme = url.protocol.slice(0, -1);
  const address = [editor?.url, variable(`${scheme}_proxy`), variable("all_proxy")].find(Boolean)?.trim();
  const rules = [...(editor?.exceptions ?? []), variable("no_proxy") ?? ""]
    .join(",")
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean);
  if (!address || rules.some((rule) => exempts(rule, url))) return undefined;
  if (isLoopback(url) && !rules.includes("<-loopback>")) return undefined;
  const full = address.includes("://") ? address : `http://${address}`;
  if (!/^https?:/i.test(full) || !URL.canParse(full)) {
    const where = editor?.url ? "the http.proxy setting" : `${scheme.toUpperCase()}_PROXY`;
    throw new FerryError(
      "usage",
      `The proxy is not an http or https address. Set ${where} to one, as in http://proxy:8080.`,
      { setting: "http.proxy" },
    );
  }
  const proxy = new URL(full);
  // Plain http must not leave this machine.
  return scheme === "http" && !isLoopback(proxy) ? undefined : proxy;
}
