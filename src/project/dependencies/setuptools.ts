// setup.cfg, and what can be told of setup.py without running it.
import path from "node:path";
import type { Manifest } from "./manifest";
import { type Need, needAt, parseNeed, type Reading } from "./need";
import { normalName } from "./requirement";
import { readRequirements } from "./requirementsFile";

/** Section to key to value. Unlike pytest's reader this is configparser's dialect, in which keys may be indented. */
function parseCfg({ files }: Reading, file: string): Map<string, Map<string, string>> {
  const sections = new Map<string, Map<string, string>>();
  let section: Map<string, string> | undefined;
  let open: { key: string; indent: number } | undefined;
  for (const [index, line] of (files.text(file) ?? "").split("\n").entries()) {
    if (/^\s*([#;]|$)/.test(line)) continue;
    const indent = line.search(/\S/);
    const header = /^\s*\[(.+)\]/.exec(line)?.[1];
    const [, key, value = ""] = /^\s*([^=:]+?)\s*[=:](.*)$/.exec(line) ?? [];
    if (section && open && indent > open.indent)
      section.set(open.key, `${section.get(open.key) ?? ""}\n${line.trim()}`);
    else if (header) {
      sections.set(header, (section = new Map<string, string>()));
      open = undefined;
    } else if (section && key) {
      open = { key: normalName(key), indent };
      section.set(open.key, value.trim());
    } else
      files.refuse(file, index + 1, "this is neither a [section] nor a key = value. Indent it if it continues a list.");
  }
  return sections;
}

/** The requirements in the files that `file` points to. */
export function readListed(reading: Reading, file: string, names: string[]): Need[] {
  const { files } = reading;
  return names.flatMap((name) => {
    const listed = path.resolve(path.dirname(file), name);
    if (files.kind(listed) !== "file")
      files.refuse(file, files.lineOf(file, name), `there is no file "${name}". Correct the path.`);
    return readRequirements(reading, listed, path.dirname(file));
  });
}

/** Fills in what [project] left open. */
export function addSetuptools(reading: Reading, manifest: Manifest): void {
  const { files } = reading;
  const file = path.join(manifest.folder, "setup.cfg");
  const sections = parseCfg(reading, file);
  const needs = (value = ""): Need[] => {
    if (value.startsWith("file:"))
      return readListed(
        reading,
        file,
        value
          .slice(5)
          .split(",")
          .map((name) => name.trim())
          .filter(Boolean),
      );
    const lines = value.split("\n").map((line) => line.replace(/\s#.*/, "").trim());
    // On a single line, `;` parts requirements, unless a marker follows it.
    const items = lines.flatMap((line) =>
      lines.length > 1 || parseNeed(line, manifest.folder) ? [line] : line.split(";"),
    );
    return items.filter((item) => item.trim()).map((item) => needAt(files, file, item.trim()));
  };
  const options = sections.get("options");
  const name = sections.get("metadata")?.get("name");
  if (manifest.main.length === 0) manifest.main = needs(options?.get("install-requires"));
  for (const [extra, value] of sections.get("options.extras_require") ?? []) {
    if (!manifest.extras.has(extra)) manifest.extras.set(extra, needs(value));
  }
  if (options?.has("tests-require") && !manifest.groups.has("test"))
    manifest.groups.set("test", needs(options.get("tests-require")));
  if (name ?? options) manifest.sources.push(file);

  const script = path.join(manifest.folder, "setup.py");
  const code = files.text(script)?.replace(/^\s*#.*/gm, "");
  const found = name ?? /\bsetup\(\s*name\s*=\s*["']([\w.-]+)["']/.exec(code ?? "")?.[1];
  manifest.name ??= found && normalName(found);
  if (code !== undefined && !/\bsetup\(\s*(use_scm_version\s*=\s*True,?\s*)?\)/.test(code)) {
    manifest.needsBuild = true;
    manifest.sources.push(script);
  }
}
