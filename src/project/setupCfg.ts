// setup.cfg as setuptools reads it. Unlike in pytest's dialect, keys may be indented and values may refer to others.

/** Section to key to value. In [metadata] and [options], keys are lower case and spelled with `_`. */
export type SetupCfg = Record<string, Record<string, string>>;

/** Each `%(key)s` is filled in once, so that neither a cycle nor a chain of repeats can grow. */
function interpolate(key: string, section: Map<string, string>, filled = new Set<string>()): string {
  if (filled.has(key)) return "";
  filled.add(key);
  return (section.get(key) ?? "").replace(/%%|%\(([^)]+)\)s/g, (written, other?: string) => {
    if (other === undefined) return "%";
    return section.has(other) ? interpolate(other, section, filled) : written;
  });
}

/** `stray` is the number of the first line that is neither a [section] nor a key = value. */
export function parseSetupCfg(text: string): { sections: SetupCfg; stray?: number } {
  const sections = new Map<string, Map<string, string>>();
  let name = "";
  let open: { key: string; indent: number } | undefined;
  let stray: number | undefined;
  for (const [index, line] of text.split(/\r\n?|\n/).entries()) {
    if (/^\s*([#;]|$)/.test(line)) continue;
    const section = sections.get(name);
    const indent = line.search(/\S/);
    const header = /^\s*\[(.+)\]/.exec(line)?.[1];
    const [, key, value = ""] = /^\s*([^=:]+?)\s*[=:](.*)$/.exec(line) ?? [];
    if (section && open && indent > open.indent) {
      section.set(open.key, `${section.get(open.key) ?? ""}\n${line.trim()}`);
    } else if (header) {
      sections.set((name = header), new Map());
      open = undefined;
    } else if (section && key) {
      open = { key: ["metadata", "options"].includes(name) ? key.toLowerCase().replaceAll("-", "_") : key, indent };
      section.set(open.key, value.trim());
    } else stray ??= index + 1;
  }
  const valuesOf = (section: Map<string, string>): Record<string, string> =>
    Object.fromEntries([...section.keys()].map((key) => [key, interpolate(key, section)]));
  return { sections: Object.fromEntries([...sections].map(([header, section]) => [header, valuesOf(section)])), stray };
}
