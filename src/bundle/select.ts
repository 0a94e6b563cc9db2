// Which of a project's files travel to a target.
import { type Dirent, lstatSync, readdirSync, realpathSync, type Stats } from "node:fs";
import path from "node:path";
import { isBazelLink } from "../project/bazel";
import { expandEnv } from "../project/config";
import { cacheFolder, folderOf, toLocal, toProject } from "../project/paths";
import type { Project } from "../project/project";
import { stampOf } from "../project/stamp";
import { codeOf, FerryError } from "../protocol/error";
import { enter, type GitScope, inGit, projectScope, repositoryScope, withIgnoreFile } from "./git";
import { Pace } from "./pace";
import { BundlePatterns } from "./patterns";
import { anArchive, environmentParts, isArchive, reasonByContent, reasonByName, secretKind, sniff } from "./stayHome";
import { noteTaken, takenBefore } from "./taken";

export interface BundleFile {
  path: string;
  size: number;
  executable: boolean;
  /** Size, mtime, ctime and inode. */
  stamp: string;
  /** ctime, in milliseconds. */
  changedAt: number;
  /** For a symlink that stays one: its text, relative, with `/`. */
  link?: string;
}

export interface SelectedFiles {
  files: BundleFile[];
  /** Folders that travel although nothing in them does. */
  folders: string[];
  /** A folder stands for everything below it. */
  leftOut: { path: string; reason: string }[];
}

export const maxFiles = 100_000;

/** A file or folder met on the walk. */
interface Place {
  path: string;
  /** Where it really lies: no folder above it is a symlink. */
  local: string;
  name: string;
  /** The rules of the folder that holds it. */
  git: GitScope;
  /** The real folders of the symlinks that were followed to get here. */
  via: string[];
}

const byPath = (a: { path: string }, b: { path: string }): number => (a.path < b.path ? -1 : 1);

function realPath(file: string): string | undefined {
  try {
    return realpathSync.native(file);
  } catch {
    return undefined;
  }
}

function list(folder: string): Dirent[] | string {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch (error) {
    return `cannot be read (${codeOf(error) ?? "unknown error"})`;
  }
}

class Walk {
  private readonly files: BundleFile[] = [];
  private readonly folders = new Set([""]);
  private readonly leftOut: SelectedFiles["leftOut"] = [];
  private readonly links: Place[] = [];
  private readonly pace = new Pace();
  private readonly ownCache = realPath(cacheFolder());

  constructor(
    private readonly root: string,
    private readonly patterns: BundlePatterns,
    private readonly limit: number,
    private readonly envFile: string | undefined,
  ) {}

  async run(): Promise<SelectedFiles> {
    await this.folder({ path: "", local: this.root, name: "", git: await projectScope(this.root), via: [] });
    if (this.links.length > 0) {
      const bundled = new Set([...this.folders, ...this.files.map((file) => file.path)]);
      // Following a link to a folder may add more links to the list.
      for (const link of this.links) {
        if (this.pace.due) await this.pace.rest();
        await this.link(link, bundled);
      }
    }
    const empty = new Set(this.folders);
    for (const { path: file } of this.files) empty.delete(folderOf(file));
    for (const folder of this.folders) empty.delete(folderOf(folder));
    if (this.pace.due) await this.pace.rest();
    return { files: this.files.sort(byPath), folders: [...empty].sort(), leftOut: this.leftOut.sort(byPath) };
  }

  private leave(place: Place, reason: string): void {
    this.leftOut.push({ path: place.path, reason });
  }

  private add(added: BundleFile): void {
    if (this.files.push(added) <= this.limit) return;
    const counts = new Map<string, number>();
    for (const file of this.files) {
      const top = file.path.slice(0, file.path.indexOf("/") + 1) || "the project's folder";
      counts.set(top, (counts.get(top) ?? 0) + 1);
    }
    const [largest] = [...counts].reduce((a, b) => (b[1] > a[1] ? b : a));
    throw new FerryError(
      "usage",
      `The bundle would hold more than ${this.limit.toLocaleString("en")} files, many of them in ${largest}. ` +
        "List what the tests do not need under bundle.exclude in ferry.yaml.",
      { config: "bundle.exclude", orCreate: true },
    );
  }

  private async folder(place: Place): Promise<void> {
    const atTop = place.path === "";
    const entries = list(place.local);
    if (typeof entries === "string") {
      if (atTop)
        throw new FerryError("usage", `The project's folder ${place.local} ${entries}. Check its permissions.`);
      this.leave(place, entries);
      return;
    }
    const names = entries.map((entry) => entry.name);
    const kind = place.local === this.ownCache ? "a cache" : reasonByContent(names);
    if (kind && !atTop) {
      this.leave(place, kind);
      return;
    }
    let git = atTop ? place.git : names.includes(".git") ? repositoryScope(place.local) : enter(place.git, place.name);
    if (names.includes(".gitignore")) git = withIgnoreFile(git, path.join(place.local, ".gitignore"));
    this.folders.add(place.path);

    for (const entry of entries) {
      if (this.pace.due) await this.pace.rest();
      const { name } = entry;
      const file = atTop ? name : `${place.path}/${name}`;
      const child = { path: file, local: place.local + path.sep + name, name, git, via: place.via };
      const never = kind === "a virtual environment" && environmentParts.has(name) ? kind : reasonByName(name);
      if (never) {
        this.leave(child, never);
        continue;
      }
      const unwanted = this.byRules(child, entry.isDirectory());
      const reason =
        unwanted === "ignored by git" && (await git.index()).paths.has(inGit(git, name)) ? undefined : unwanted;
      if (entry.isDirectory()) {
        await (reason ? this.search(child, reason) : this.folder(child));
      } else if (entry.isSymbolicLink() && (!reason || this.leadsToIncluded(child))) {
        this.links.push(child);
      } else if (reason) {
        this.leave(child, reason);
      } else if (process.platform === "win32") {
        this.file(child, (await git.index()).executable.has(inGit(git, name)));
      } else {
        this.file(child, false);
      }
    }
  }

  private byRules(place: Place, isFolder: boolean): string | undefined {
    const verdict = this.patterns.verdict(place.path);
    if (verdict) return verdict === "exclude" ? "matches bundle.exclude" : undefined;
    const { git, name } = place;
    const ignored = git.patterns !== "" && git.rules.ignores(inGit(git, name) + (isFolder ? "/" : ""));
    return ignored ? "ignored by git" : undefined;
  }

  private leadsToIncluded(link: Place): boolean {
    return this.patterns.names(link.path) && this.patterns.verdict(link.path) !== "exclude";
  }

  /** Looks in an unwanted folder for what `bundle.include` wants. */
  private async search(place: Place, reason: string): Promise<void> {
    if (!this.patterns.reachesBelow(place.path)) {
      this.leave(place, reason);
      return;
    }
    const found = (): number => this.files.length + this.links.length + this.folders.size;
    const before = { found: found(), leftOut: this.leftOut.length };
    // A repository inside an ignored folder has rules of its own, which must not bring its files back.
    const entries = list(place.local);
    const isRepository = typeof entries !== "string" && entries.some((entry) => entry.name === ".git");
    if (isRepository && !this.patterns.names(place.path)) {
      this.leave(place, reason);
      return;
    }
    await this.folder(place);
    if (found() > before.found + 1) return;
    this.folders.delete(place.path);
    const telling = this.leftOut.splice(before.leftOut).filter((left) => left.reason.includes("bundle.include"));
    this.leftOut.push(...telling);
    this.leave(place, reason);
  }

  private file(place: Place, executableInGit: boolean): void {
    let stats: Stats;
    try {
      stats = lstatSync(place.local);
    } catch (error) {
      const garbled = place.name.includes("\uFFFD");
      this.leave(place, garbled ? "its name is not UTF-8" : `cannot be read (${codeOf(error) ?? "unknown error"})`);
      return;
    }
    if (!stats.isFile()) {
      this.leave(place, "not a regular file");
      return;
    }
    const before = takenBefore(place.local, stats);
    // On Windows, git has a say in what is executable.
    if (before?.path === place.path && place.local !== this.envFile && process.platform !== "win32") {
      this.add(before);
      return;
    }
    const stamp = stampOf(stats);
    if (isArchive(place.name, place.local, stamp)) {
      this.leave(place, anArchive);
      return;
    }
    const realName = place.via.length > 0 ? path.basename(place.local) : place.name;
    const secret =
      (place.local === this.envFile ? "an environment file" : undefined) ??
      secretKind(place.name, place.local, stats.size, stamp) ??
      (realName === place.name ? undefined : secretKind(realName, place.local, stats.size, stamp));
    if (secret && !this.patterns.names(place.path)) {
      this.leave(place, `${secret}; name it in bundle.include to send it`);
      return;
    }
    const executable =
      process.platform === "win32" ? executableInGit || sniff(place.local, stamp).shebang : (stats.mode & 0o100) !== 0;
    const file = { path: place.path, size: stats.size, executable, stamp, changedAt: stats.ctimeMs };
    if (!secret) noteTaken(place.local, stats, file);
    this.add(file);
  }

  private async link(place: Place, bundled: Set<string>): Promise<void> {
    if (isBazelLink(place.local) && !this.patterns.names(place.path)) {
      this.leave(place, "a link to Bazel's outputs");
      return;
    }
    const real = realPath(place.local);
    const stats = real && lstatSync(real, { throwIfNoEntry: false });
    if (!real || !stats) {
      this.leave(place, "a symlink that leads nowhere");
      return;
    }
    const target = toProject(this.root, real);
    if (target !== undefined && bundled.has(target)) {
      const link = path.posix.relative(path.posix.dirname(`/${place.path}`), `/${target}`) || ".";
      this.add({ path: place.path, size: 0, executable: false, stamp: stampOf(stats), changedAt: stats.ctimeMs, link });
      return;
    }
    const holds = (folder: string, file: string): boolean => toProject(folder, file) !== undefined;
    if (target === undefined && !this.patterns.names(place.path) && !place.via.some((folder) => holds(folder, real))) {
      this.leave(place, "a symlink that leaves the project; name it in bundle.include to send its content");
      return;
    }
    const never = target === undefined ? undefined : this.homeboundAbove(target);
    if (never) {
      this.leave(place, `a symlink into ${never}`);
      return;
    }
    const followed = { ...place, local: real, via: [...place.via, real] };
    if (!stats.isDirectory()) {
      this.file(followed, false);
      return;
    }
    if ([place.local, ...place.via].some((earlier) => holds(real, earlier))) {
      this.leave(place, "a symlink loop");
      return;
    }
    await this.folder(followed);
  }

  /** Says so when a project path lies in version control data, a cache or a virtual environment. */
  private homeboundAbove(file: string): string | undefined {
    let local = this.root;
    for (const name of file.split("/")) {
      const entries = list((local = path.join(local, name)));
      const reason =
        reasonByName(name) ?? reasonByContent(typeof entries === "string" ? [] : entries.map((e) => e.name));
      if (reason) return reason;
    }
    return undefined;
  }
}

/** Each list is sorted by path. Throws a `FerryError` as soon as more than `limit` files are found. */
export function selectFiles(project: Project, profile?: string, limit = maxFiles): Promise<SelectedFiles> {
  const { bundle, profiles } = project.config;
  const lists = [expandEnv(bundle, "bundle")];
  if (profile !== undefined) lists.push(expandEnv(profiles?.[profile]?.bundle, `profiles.${profile}.bundle`));
  const patterns = new BundlePatterns(lists.filter((list) => list !== undefined));
  const envFile = project.defaults?.envFile && realPath(toLocal(project.root, project.defaults.envFile));
  return new Walk(realPath(project.root) ?? project.root, patterns, limit, envFile).run();
}
