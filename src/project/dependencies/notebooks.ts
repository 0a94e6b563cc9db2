// Finds the `%pip` lines of a root's test notebooks, and of the notebooks that those run.
import { type Dirent, readdirSync, statSync } from "node:fs";
import path from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { statOf } from "../files";
import { describeLine, hasTestName, isCodeFile, isNotebookFile, readCells } from "../notebook";
import { codeOfCells, type Magic } from "../notebookMagics";
import { resolveRun } from "../notebookRuns";
import { toLocal, toProject } from "../paths";
import { pathOfWord, type PytestSetup, readSetup } from "../pytestConfig";
import { fnmatch, matchesPath } from "../pytestPatterns";
import type { PytestRoot } from "../roots";
import { isSettled, stampOf } from "../stamp";
import type { PipLine } from "./pipLines";

interface Read {
  magics: Magic[];
  cells: { first: number }[];
}

const noNotebook: Read = { magics: [], cells: [] };
/** By path, with the stamp of the file or folder as it was read. */
type Memory<T> = Map<string, { stamp: string; value: T }>;
const notebooks: Memory<Read> = new Map();
const listings: Memory<Dirent[]> = new Map();

/** What cannot be read gives `otherwise`, and collection reports it. */
function remembered<T>(memory: Memory<T>, place: string, otherwise: T, read: () => T): T {
  try {
    const [stats, readAt] = [statSync(place), Date.now()];
    const [stamp, last] = [stampOf(stats), memory.get(place)];
    if (last?.stamp === stamp) return last.value;
    const value = read();
    if (isSettled(stats.ctimeMs, readAt)) memory.set(place, { stamp, value });
    return value;
  } catch {
    return otherwise;
  }
}

function readMagics(file: string): Read {
  if (!isNotebookFile(file)) return noNotebook;
  return remembered(notebooks, file, noNotebook, () => {
    const cells = readCells(file) ?? [];
    return { magics: codeOfCells(cells).magics, cells: cells.map(({ first }) => ({ first })) };
  });
}

/** Its folders, and its files that are named as test notebooks are. A virtual environment has none, unless it is the top. */
function entriesOf(folder: string, isTop: boolean): Dirent[] {
  return remembered(listings, folder, [], () => {
    const entries = readdirSync(folder, { withFileTypes: true });
    if (!isTop && entries.some(({ name }) => name === "pyvenv.cfg" || name === "conda-meta")) return [];
    return entries.filter((entry) =>
      entry.isDirectory() ? entry.name !== "__pycache__" : isCodeFile(entry.name) && hasTestName(entry.name),
    );
  });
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
    for (const entry of entriesOf(folder, folder === cwd)) {
      const file = path.join(folder, entry.name);
      if (isIgnored(file)) continue;
      if (!entry.isDirectory()) yield file;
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
