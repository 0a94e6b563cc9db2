// PEP 508 requirements. Markers are combined here, and judged only by the target's installer.

export interface Requirement {
  /** Normalized. */
  name: string;
  extras: string[];
  /** Such as `>=1,<2`, or "". */
  specifier: string;
  url?: string;
  marker?: string;
}

/** How the names of packages, extras and groups are compared. */
export function normalName(name: string): string {
  return name.toLowerCase().replace(/[-_.]+/g, "-");
}

const head = /^([a-z\d](?:[\w.-]*[a-z\d])?)\s*(?:\[([\w\s.,-]*)\])?\s*(.*)$/is;
const clause = /^(?:===|[=!~]=|[<>]=?)[\w.*+!-]+$/;
const markerToken = /\s*(?:"[^"]*"|'[^']*'|[\w.]+|[=!~<>]+|[()])/g;

function isMarker(marker: string): boolean {
  return marker.replace(markerToken, "") === "" && /["']/.test(marker);
}

/** Undefined when the text is no requirement. */
export function parseRequirement(text: string): Requirement | undefined {
  const [, name, listed = "", rest = ""] = head.exec(text.trim()) ?? [];
  if (!name) return undefined;
  const extras = listed
    .split(/[\s,]+/)
    .filter(Boolean)
    .map(normalName);
  const [, url, urlMarker] = /^@\s*(\S+?)(?:(?:\s+;|;\s)\s*(.*))?$/s.exec(rest) ?? [];
  const [, versions = "", plainMarker] = url ? [] : (/^([^;]*)(?:;\s*(.*))?$/s.exec(rest) ?? []);
  const marker = urlMarker ?? plainMarker;
  const clauses = versions
    .trim()
    .replace(/^\((.*)\)$/s, "$1")
    .split(",")
    .map((one) => one.trim().replace(/^([=!~<>]+)\s+/, "$1"))
    .filter(Boolean);
  if (!clauses.every((one) => clause.test(one)) || (marker !== undefined && !isMarker(marker))) return undefined;
  return { name: normalName(name), extras, specifier: clauses.join(","), url, marker };
}

export function formatRequirement({ name, extras, specifier, url, marker }: Requirement): string {
  const named = extras.length > 0 ? `${name}[${extras.join(",")}]` : name;
  return (url ? `${named} @ ${url}` : named + specifier) + (marker ? ` ; ${marker}` : "");
}

/** The normalized name of the package that a requirement asks for. */
export function nameOf(requirement: string): string | undefined {
  return parseRequirement(requirement)?.name;
}

/** Undefined stands for a marker that always holds. */
export function allOf(...markers: (string | undefined)[]): string | undefined {
  const parts = [...new Set(markers.flatMap((marker) => (marker ? [marker] : [])))];
  return parts.length < 2 ? parts[0] : parts.map((part) => (/\bor\b/.test(part) ? `(${part})` : part)).join(" and ");
}

export function anyOf(markers: (string | undefined)[]): string | undefined {
  return markers.length > 0 && markers.every(Boolean) ? [...new Set(markers)].join(" or ") : undefined;
}

/** Hides the user, password and query of every URL in a text. */
export function redact(text: string): string {
  return text.replace(/(:\/\/)(?!git@)[^\s/]*@/g, "$1****@").replace(/(:\/\/[^\s?]*\?)[^\s"'#]+/g, "$1****");
}
