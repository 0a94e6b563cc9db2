// setup.cfg, and what can be told of setup.py without running it.
import path from "node:path";
import { parseSetupCfg } from "../setupCfg";
import type { Manifest } from "./manifest";
import { type Need, needAt, parseNeed, type Reading } from "./need";
import { normalName } from "./requirement";
import { readRequirements } from "./requirementsFile";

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
  const { sections, stray } = parseSetupCfg(files.text(file) ?? "");
  if (stray)
    files.refuse(file, stray, "this is neither a [section] nor a key = value. Indent it if it continues a list.");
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
  const { options, metadata } = sections;
  const name = metadata?.name;
  if (manifest.main.length === 0) manifest.main = needs(options?.install_requires);
  for (const [extra, value] of Object.entries(sections["options.extras_require"] ?? {})) {
    if (!manifest.extras.has(normalName(extra))) manifest.extras.set(normalName(extra), needs(value));
  }
  if (options?.tests_require !== undefined && !manifest.groups.has("test"))
    manifest.groups.set("test", needs(options.tests_require));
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
