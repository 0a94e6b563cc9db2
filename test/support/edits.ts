// Random edits to a folder, for property tests. The few names make edits meet each other.
import * as fs from "node:fs";
import path from "node:path";
import fc from "fast-check";

const name = fc.constantFrom("a", "A", "b.py", "é x");
const place = fc.array(name, { minLength: 1, maxLength: 3 }).map((names) => names.join("/"));

export const anEdit = fc.record({
  how: fc.constantFrom(
    ...(["write", "write", "write", "disguise", "disguise", "delete", "rename", "change case"] as const),
    ...(["to folder", "to file", "link", "link", "run bit"] as const),
  ),
  place,
  /** Chooses among what exists. */
  pick: fc.nat(),
  content: fc.constantFrom("", "one", "two", "three"),
});
export type Edit = typeof anEdit extends fc.Arbitrary<infer Value> ? Value : never;

/** Everything below `root`, without following links. */
export function listAll(root: string): string[] {
  const entries = fs.readdirSync(root, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
  return entries.flatMap((entry) => {
    const file = path.join(root, entry.name);
    return entry.isDirectory() ? [file, ...listAll(file)] : [file];
  });
}

/** Frees a place, and makes real folders of all above it. */
function clear(root: string, file: string): string {
  let folder = root;
  for (const part of path.relative(root, file).split(path.sep).slice(0, -1)) {
    folder = path.join(folder, part);
    if (fs.lstatSync(folder, { throwIfNoEntry: false })?.isDirectory()) continue;
    fs.mkdirSync(clear(path.dirname(folder), folder));
  }
  const old = fs.lstatSync(file, { throwIfNoEntry: false });
  if (old?.isDirectory()) fs.rmSync(file, { recursive: true });
  else if (old) fs.unlinkSync(file);
  return file;
}

export function applyEdit(root: string, { how, place, pick, content }: Edit): void {
  const wantsFile = how === "disguise" || how === "run bit";
  const all = listAll(root).filter((file) => !wantsFile || fs.lstatSync(file).isFile());
  const [old, fresh] = [all.at(pick % all.length), path.join(root, place)];
  if (how === "write" || old === undefined) {
    fs.writeFileSync(clear(root, fresh), content);
    fs.utimesSync(fresh, 1e9, 1e9);
  } else if (how === "disguise") {
    const { atime, mtime } = fs.statSync(old);
    fs.writeFileSync(
      old,
      fs.readFileSync(old).map((byte) => byte ^ 1),
    );
    fs.utimesSync(old, atime, mtime);
  } else if (how === "run bit") fs.chmodSync(old, fs.statSync(old).mode ^ 0o111);
  else if (how === "delete") clear(root, old);
  else if (how === "to folder") fs.mkdirSync(clear(root, old));
  else if (how === "to file") fs.writeFileSync(clear(root, old), content);
  else if (how === "link") fs.symlinkSync(path.relative(path.dirname(fresh), old) || ".", clear(root, fresh));
  else {
    const base = path.basename(old);
    const other = base === base.toUpperCase() ? base.toLowerCase() : base.toUpperCase();
    const aside = path.join(root, "aside");
    fs.renameSync(old, aside);
    fs.renameSync(aside, clear(root, how === "rename" ? fresh : path.join(path.dirname(old), other)));
  }
}
