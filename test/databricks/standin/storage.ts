// The files of the workspace and its volumes, which the API and the mounts each see a little late from the other.
import * as fs from "node:fs";
import path from "node:path";
import { invalid } from "./http";
import type { Settings } from "./settings";

export type Entry = { kind: "folder" } | { kind: "file" | "notebook"; size: number; modified: number; read(): Buffer };

export interface MountWrite {
  kind: "file" | "bytecode" | "sqlite";
  path: string;
}

/** Paths are as a cluster sees them, under /Workspace or /Volumes. */
export class Storage {
  /** Written through the API and not on the mount: for a while or, for a notebook, for good. */
  private readonly unmounted = new Map<string, Entry>();
  private readonly uploaded = new Set<string>();

  constructor(
    readonly folder: string,
    private readonly settings: Settings,
    folders: string[],
  ) {
    for (const name of folders) fs.mkdirSync(this.local(name), { recursive: true });
  }

  private local(name: string): string {
    if (name.split("/").includes("..") || name.includes("\0")) throw invalid(`Invalid path: ${name}`);
    return path.join(this.folder, name);
  }

  get(name: string): Entry | undefined {
    const file = this.local(name);
    if (this.unmounted.has(name)) return this.unmounted.get(name);
    const stat = fs.existsSync(file) ? fs.statSync(file, { throwIfNoEntry: false }) : undefined;
    if (!stat || stat.isDirectory()) return stat && { kind: "folder" };
    // A workspace file can be read while it grows; a volume's only once it is closed.
    if (!(stat.mode & fs.constants.S_IRUSR)) return undefined;
    const written = (name.startsWith("/Workspace/") && stat.birthtimeMs) || stat.ctimeMs;
    if (!this.uploaded.has(name) && Date.now() + 1 < written + this.settings.visibilityMs) return undefined;
    return { kind: "file", size: stat.size, modified: Math.floor(stat.mtimeMs), read: () => fs.readFileSync(file) };
  }

  list(folder: string): [string, Entry][] {
    const mounted = fs.existsSync(this.local(folder)) ? fs.readdirSync(this.local(folder)) : [];
    const waiting = [...this.unmounted.keys()].filter((name) => path.posix.dirname(name) === folder);
    return [...new Set([...mounted.map((name) => `${folder}/${name}`), ...waiting])].sort().flatMap((name) => {
      const entry = this.get(name);
      return entry ? [[name, entry] as [string, Entry]] : [];
    });
  }

  /** False if a file is in the way. */
  makeFolders(name: string): boolean {
    const existing = this.get(name);
    if (existing) return existing.kind === "folder";
    if (!this.makeFolders(path.posix.dirname(name))) return false;
    this.put(name, { kind: "folder" });
    return true;
  }

  write(name: string, data: Buffer, kind: "file" | "notebook" = "file"): void {
    this.put(name, { kind, size: data.length, modified: Date.now(), read: () => data });
  }

  private put(name: string, entry: Entry): void {
    const file = this.local(name);
    this.unmounted.set(name, entry);
    if (entry.kind === "notebook") return;
    const mount = () => {
      if (this.unmounted.get(name) !== entry) return;
      this.unmounted.delete(name);
      fs.mkdirSync(entry.kind === "folder" ? file : path.dirname(file), { recursive: true });
      if (entry.kind === "folder") return;
      // Whole or not at all.
      fs.writeFileSync(path.join(this.folder, "incoming"), entry.read());
      fs.renameSync(path.join(this.folder, "incoming"), file);
      this.uploaded.add(name);
    };
    if (this.settings.visibilityMs === 0) mount();
    else setTimeout(mount, this.settings.visibilityMs).unref();
  }

  remove(name: string): void {
    for (const names of [this.unmounted, this.uploaded]) {
      for (const other of names.keys()) if (`${other}/`.startsWith(`${name}/`)) names.delete(other);
    }
    fs.rmSync(this.local(name), { recursive: true, force: true, maxRetries: 3 });
  }

  /** Every file, whichever side can see it yet. */
  files(): string[] {
    const mounted = ["/Workspace", "/Volumes"].flatMap((mount) =>
      fs
        .readdirSync(this.local(mount), { recursive: true, encoding: "utf8" })
        .map((name) => `${mount}/${name}`)
        .filter((name) => fs.statSync(this.local(name), { throwIfNoEntry: false })?.isFile()),
    );
    const waiting = [...this.unmounted].filter(([, { kind }]) => kind !== "folder").map(([name]) => name);
    return [...new Set([...mounted, ...waiting])].sort();
  }

  mountWrites(): MountWrite[] {
    const journal = fs.readFileSync(this.local("writes"), { encoding: "utf8", flag: "a+" });
    return [...journal.matchAll(/^(\w+) (.*)$/gm)].map(([, kind, path]) => ({ kind, path }) as MountWrite);
  }

  dispose(): void {
    this.unmounted.clear();
  }
}
