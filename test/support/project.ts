import { mkdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { tempFolder } from "./cleanup";

/** Path to content. Text is dedented; bytes are written as they are. */
export type Files = Record<string, string | Uint8Array>;

/** Drops a template literal's first line break and the indent that its lines share. */
export function dedent(text: string): string {
  const lines = text.replace(/^\n/, "").split("\n");
  const indent = lines.reduce(
    (least, line) => (line.trim() ? Math.min(least, line.search(/[^ \t]/)) : least),
    Infinity,
  );
  return lines.map((line) => (line.trim() ? line.slice(indent) : line.replace(/^[ \t]+/, ""))).join("\n");
}

export function writeFiles(root: string, files: Files): void {
  for (const [name, content] of Object.entries(files)) {
    const file = path.join(root, name);
    mkdirSync(path.dirname(file), { recursive: true });
    writeFileSync(file, typeof content === "string" ? dedent(content) : content);
  }
}

/** Writes the files to a new folder, which goes when the test ends, and gives its path. */
export function makeProject(files: Files = {}): string {
  const root = tempFolder();
  writeFiles(root, files);
  return root;
}
