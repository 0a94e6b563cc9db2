// Finds the `%pip` lines of a root's test notebooks, and of the notebooks that those run.
import { type Dirent, readdirSync } from "node:fs";
import path from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { describeLine, hasTestName, isCodeFile, isNotebookFile, readCells } from "../notebook";
import { codeOfCells, type Magic } from "../notebookMagics";
import { resolveRun } from "../notebookRuns";
import { toLocal, toProject } from "../paths";
import { pathOfWord, type PytestSetup, readSetup } from "../pytestConfig";
import { statOf } from "../pytestConfigFile";
import { fnmatch, matchesPath } from "../pytestPatterns";
import type { PytestRoot } from "../roots";
import type { PipLine } from "./pipLines";

interface Read {
  magics: Magic[];
  cells: { first: number }[];
}

const noNotebook: Read = { magics: [], cells: [] };
/** By path, with the stamp of the file as it was read. */
const known = new Map<string, { stamp: string; read: Read }>();

function readMagics(file: string): Read {
  if (!isNotebookFile(file)) return noNotebook;
  const stats = statOf(file);
  const stamp = [stats?.ino, stats?.size, stats?.mtimeMs, stats?.ctimeMs].join();
  const last = known.get(file);
  if (last?.stamp === stamp) return last.read;
  try {
    const cells = readCells(file) ?? [];
    const read = { magics: codeOfCells(cells).magics, cells: cells.map(({ first }) => ({ first })) };
    // A file changed within a tick of the file system's clock may change again and keep its stamp.
    if (stats && Date.now() - stats.ctimeMs > 2000) known.set(file, { stamp, read });
    return read;
  } catch {
    // Collection reports it.
    return noNotebook;
  }
}

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}

/** The files named as test notebooks are, where pytest would look and in the `chosen` places. */
function* candidates({ args, cwd, rootdir, settings }: PytestSetup, chosen: string[]): Generator<string> {
  const named = [...args.words.map((word) => pathOfWord(cwd, word)), ...chosen];
  const usual = (cwd === rootdir ? settings.testpaths : []).map((entry) => path.resolve(cwd, entry));
  const starts = usual.length > 0 && usual.every((entry) => statOf(entry)) ? usual : [cwd];
  const [ignored, globs] = ["--ignore", "--ignore-glob"].map((option) =>
    (args.options.get(option) ?? []).map((entry) => path.resolve(cwd, entry)),
  );
  const isIgnored = (file: string): boolean =>
    ignored?.includes(file) === true || globs?.some((glob) => fnmatch(file, glob)) === true;
  const places = new Set([...(args.words.length > 0 ? [] : starts), ...named]);
  yield* named.filter((file) => isCodeFile(file) && hasTestName(file));
  for (const folder of places) {
    const entries = entriesOf(folder);
    if (folder !== cwd && entries.some(({ name }) => name === "pyvenv.cfg" || name === "conda-meta")) continue;
    for (const entry of entries) {
      const isFolder = entry.isDirectory();
      if (isFolder ? entry.name === "__pycache__" : !isCodeFile(entry.name) || !hasTestName(entry.name)) continue;
      const file = path.join(folder, entry.name);
      if (isIgnored(file)) continue;
      if (!isFolder) yield file;
      else if (!matchesPath(file, settings.norecursedirs)) places.add(file);
    }
  }
}

/** `folder` is the project's. `words` are the paths and ids that the run names. */
export async function findPipLines(
  folder: string,
  root: PytestRoot,
  args: string[],
  words: string[],
): Promise<PipLine[]> {
  const found: PipLine[] = [];
  const setup = readSetup(toLocal(folder, root.cwd), [...root.args, ...args]);
  const chosen = words.map((word) => pathOfWord(folder, word));
  const files = new Set(candidates(setup, chosen));
  let seen = 0;
  for (const file of files) {
    if (++seen % 500 === 0) await nextTurn();
    const { magics, cells } = readMagics(file);
    for (const { name, text, line } of magics) {
      const shown = toProject(folder, file) ?? file;
      if (name === "%pip") found.push({ file, text, place: describeLine(shown, line, cells) });
      else files.add(resolveRun(text, file, folder).file ?? file);
    }
  }
  return found.sort((a, b) => Number(a.file > b.file) - Number(a.file < b.file));
}
