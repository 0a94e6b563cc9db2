// What git would ignore and what it tracks. Only the list of tracked files needs git itself.
import { execFile } from "node:child_process";
import { existsSync, readFileSync, statSync } from "node:fs";
import path from "node:path";
import { promisify } from "node:util";
import ignore, { type Ignore } from "ignore";
import { folderOf, toProject } from "../project/paths";
import { findProgram } from "../project/programs";
import { stampOf } from "../project/stamp";
import { decodeText } from "../project/text";
import { Pace } from "./pace";

interface Index {
  /** Tracked files and the folders above them. */
  paths: Set<string>;
  executable: Set<string>;
}

/** The rules that hold in one folder. */
export interface GitScope {
  /** The folder relative to its repository: "" or with a closing `/`. */
  prefix: string;
  /** Every pattern in force, rewritten to start at the repository's top, weakest first. */
  patterns: string;
  rules: Ignore;
  index: () => Promise<Index>;
}

const noIndex: Index = { paths: new Set(), executable: new Set() };
const indexes = new Map<string, { stamp: string; index: Promise<Index> }>();
/** A matcher remembers its answers, so keeping it makes the next walk cheap. */
const matchers = new Map<string, Ignore>();

function readText(file: string): string {
  try {
    return statSync(file).isFile() ? decodeText(readFileSync(file)).text : "";
  } catch {
    return "";
  }
}

function rulesFor(patterns: string): Ignore {
  if (matchers.size > 1000) matchers.clear();
  let rules = matchers.get(patterns);
  if (!rules) {
    const ignoreCase = process.platform === "win32" || process.platform === "darwin";
    matchers.set(patterns, (rules = ignore({ ignoreCase, allowRelativePaths: true }).add(patterns)));
  }
  return rules;
}

function rebase(line: string, prefix: string): string {
  if (prefix === "") return line;
  const sign = line.startsWith("!") ? "!" : "";
  const pattern = line.slice(sign.length);
  const folder = prefix.replace(/[\\*?[\]]/g, "\\$&");
  const anchored = /\/./.test(pattern.trimEnd());
  return `${sign}/${folder}${anchored ? pattern.replace(/^\//, "") : `**/${pattern}`}`;
}

export function withIgnoreFile(scope: GitScope, file: string): GitScope {
  const lines = readText(file)
    .normalize()
    .split(/\r?\n/)
    .filter((line) => !/^(#|!?\/?\s*$)/.test(line));
  if (lines.length === 0) return scope;
  const patterns = [scope.patterns, ...lines.map((line) => rebase(line, scope.prefix))].join("\n");
  return { ...scope, patterns, rules: rulesFor(patterns) };
}

async function listIndex(top: string): Promise<Index> {
  // A repository's own config may name a monitor program, which listing files must not start.
  const args = ["-C", top, "-c", "core.fsmonitor=", "ls-files", "--stage", "-z"];
  const env = { ...process.env, GIT_DIR: undefined, GIT_INDEX_FILE: undefined, GIT_WORK_TREE: undefined };
  const git = await findProgram("git");
  const options = { env, maxBuffer: 2 ** 28, windowsHide: true };
  const listed = git === undefined ? null : await promisify(execFile)(git, args, options).catch(() => null);
  const index: Index = { paths: new Set(), executable: new Set() };
  const pace = new Pace();
  for (const line of listed?.stdout.split("\0") ?? []) {
    if (pace.due) await pace.rest();
    let file = line.slice(line.indexOf("\t") + 1).normalize();
    if (line.startsWith("100755")) index.executable.add(file);
    for (; file && !index.paths.has(file); file = folderOf(file)) {
      index.paths.add(file);
    }
  }
  return index;
}

function indexOf(top: string, gitDir: string): Promise<Index> {
  let stamp: string;
  try {
    stamp = stampOf(statSync(path.join(gitDir, "index")));
  } catch {
    return Promise.resolve(noIndex);
  }
  let known = indexes.get(top);
  if (known?.stamp !== stamp) indexes.set(top, (known = { stamp, index: listIndex(top) }));
  return known.index;
}

/** The scope at a repository's top, before its .gitignore. In a worktree or submodule, `.git` is a file. */
export function repositoryScope(top: string): GitScope {
  const pointer = /^gitdir: (.+)/.exec(readText(path.join(top, ".git")))?.[1];
  const gitDir = path.resolve(top, pointer ?? ".git");
  const shared = path.resolve(gitDir, readText(path.join(gitDir, "commondir")).trim());
  let index: Promise<Index> | undefined;
  const scope = { prefix: "", patterns: "", rules: rulesFor(""), index: () => (index ??= indexOf(top, gitDir)) };
  return withIgnoreFile(scope, path.join(shared, "info", "exclude"));
}

/** A name in the scope's folder, as rules and the index have it: git composes the accents that macOS stores apart. */
export function inGit(scope: GitScope, name: string): string {
  return scope.prefix + name.normalize();
}

export function enter(scope: GitScope, name: string): GitScope {
  return { ...scope, prefix: `${inGit(scope, name)}/` };
}

/** The scope of a project's folder, before its own .gitignore. */
export async function projectScope(root: string): Promise<GitScope> {
  let top = root;
  while (!existsSync(path.join(top, ".git"))) {
    if (path.dirname(top) === top) return repositoryScope(root);
    top = path.dirname(top);
  }
  let scope = repositoryScope(top);
  let folder = top;
  for (const name of (toProject(top, root) ?? "").split("/").filter(Boolean)) {
    scope = enter(withIgnoreFile(scope, path.join(folder, ".gitignore")), name);
    folder = path.join(folder, name);
  }
  // A project that the repository around it ignores whole is no part of that repository.
  const outsider =
    scope.prefix !== "" &&
    scope.rules.ignores(scope.prefix) &&
    !(await scope.index()).paths.has(scope.prefix.slice(0, -1));
  return outsider ? repositoryScope(root) : scope;
}
