// Estimates the work in each selected file. A wrong estimate costs balance, never a test.
import { Pace } from "../../bundle/pace";
import { selectFiles } from "../../bundle/select";
import { statOf } from "../../project/files";
import { hasTestName, isCodeFile, isNotebookFile } from "../../project/notebook";
import { isWithin, toLocal, toProject } from "../../project/paths";
import { pathOfWord, readSetup } from "../../project/pytestConfig";
import { matchesPath } from "../../project/pytestPatterns";
import { textIfAny } from "../../project/textFile";
import type { Selection, Selector } from "../../protocol/job";
import type { Work } from "../../targets/target";
import { loadDurations, type Recorded } from "./durations";
import type { Load, Piece } from "./plan";

/** Seconds that pytest itself spends on a test. */
const overhead = 0.001;
const casesGuessed = 4;
const largestRead = 5_000_000;

/** Undefined when everything is selected. */
export function selectorsOf({ include, words }: Selection): Selector[] | undefined {
  const typed = words.map((word) => {
    const path = word.replace(/^\.$|::.*/s, "");
    return word.includes("::") ? { path, id: word } : { path };
  });
  return include.length + typed.length ? [...include, ...typed] : undefined;
}

/** About how many tests each `def` of a text gives. */
function guessTests(text: string): { name: string; cases: number }[] {
  const found = [];
  let from = 0;
  for (const { 1: name = "", index } of text.matchAll(/^[ \t]*(?:async[ \t]+)?def[ \t]+(test\w*)/gm)) {
    const marks = text.slice(from, index).split(".parametrize(").slice(1);
    const sizes = marks.map((mark) => Number(/\brange\((\d{1,6})\)/.exec(mark.slice(0, 200))?.[1] ?? casesGuessed));
    found.push({
      name,
      cases: Math.min(
        Math.max(
          sizes.reduce((a, b) => a * b, 1),
          1,
        ),
        1e6,
      ),
    });
    from = index;
  }
  return found;
}

/** `ids` are the selected ones, if it is not the whole file. */
function guess(local: string, size: number, ids: string[] | undefined): number {
  const tests = size > largestRead ? [] : guessTests(textIfAny(local) ?? "");
  const all = tests.reduce((sum, { cases }) => sum + cases, 0) || 1;
  const cases = new Map(tests.map((test) => [test.name, test.cases]));
  const sizeOf = (id: string): number => (id.endsWith("]") ? 1 : (cases.get(id.slice(id.lastIndexOf(":") + 1)) ?? all));
  return ids ? ids.reduce((sum, id) => sum + sizeOf(id), 0) : all;
}

function isBelow(id: string, ids: Set<string>): boolean {
  return ids.has(id) || [...id.matchAll(/::|\[/g)].some(({ index }) => ids.has(id.slice(0, index)));
}

function piecesOf({ tests, volatile }: Recorded, ids: string[] | undefined, usual: number): Piece[] {
  const pieces = new Map<string, Piece>();
  const chosen = ids && new Set(ids);
  for (const [id, of, ms] of tests.values()) {
    if (chosen && !isBelow(id, chosen)) continue;
    const piece = of !== null && volatile.has(of) ? { id: of } : { id, function: of ?? undefined };
    const seconds = (pieces.get(piece.id)?.seconds ?? 0) + (ms === null ? usual : ms / 1000) + overhead;
    pieces.set(piece.id, { ...piece, seconds });
  }
  return [...pieces.values()];
}

function meanSeconds(record: Map<string, Recorded>): number {
  let [sum, count] = [0, 0];
  for (const { tests } of record.values())
    for (const [, , ms] of tests.values()) if (ms) [sum, count] = [sum + ms, count + 1];
  return count ? sum / count / 1000 : 1;
}

/** The files that pytest would probably collect, going by their names. */
async function likelyFiles({ project, root, profile, job }: Work, isSelected: boolean): Promise<string[]> {
  const { settings, rootdir } = readSetup(toLocal(project.root, root.cwd), job.args);
  const named = settings.testpaths.filter((word) => !/[*?[]/.test(word));
  const starts = named.flatMap((word) => toProject(project.root, pathOfWord(rootdir, word)) ?? []);
  const { files } = await selectFiles(project, profile);
  return files
    .map(({ path }) => path)
    .filter((file) => isCodeFile(file) && (isSelected || !starts.length || starts.some((at) => isWithin(file, at))))
    .filter(
      (file) =>
        matchesPath(toLocal(project.root, file), settings.python_files) ||
        (hasTestName(file) && isNotebookFile(toLocal(project.root, file))),
    );
}

export async function estimateLoads(work: Work): Promise<Load[]> {
  const { project, root, job } = work;
  const selectors = selectorsOf(job.selection);
  const namesFiles = selectors?.every(({ path }) => isCodeFile(path));
  const [record, likely] = await Promise.all([
    loadDurations(project.root),
    namesFiles ? [] : likelyFiles(work, selectors !== undefined).catch(() => []),
  ]);
  const paths = (some: Selector[]): string[] => some.filter(({ id }) => id === undefined).map(({ path }) => path);
  const [wanted, unwanted] = [new Set(selectors ? paths(selectors) : [""]), new Set(paths(job.selection.exclude))];
  const holds = (places: Set<string>, file: string): boolean =>
    places.has("") || [...`${file}/`.matchAll(/\//g)].some(({ index }) => places.has(file.slice(0, index)));
  const chosen = new Map<string, string[]>();
  for (const { path, id } of selectors ?? []) {
    if (id !== undefined && !holds(wanted, path))
      chosen
        .set(path, chosen.get(path) ?? [])
        .get(path)
        ?.push(id);
  }
  const usual = meanSeconds(record);
  const loads: Load[] = [];
  const pace = new Pace();
  for (const file of new Set([...record.keys(), ...likely, ...wanted, ...chosen.keys()])) {
    const ids = chosen.get(file);
    if (!isWithin(file, root.dir) || holds(unwanted, file) || !(ids ?? holds(wanted, file))) continue;
    const local = toLocal(project.root, file);
    const stats = statOf(local);
    if (!stats?.isFile()) continue;
    const known = record.get(file);
    const pieces = known ? piecesOf(known, ids, usual) : [];
    const tests = pieces.length || guess(local, stats.size, ids);
    const seconds = pieces.reduce((sum, piece) => sum + piece.seconds, 0) || tests * (usual + overhead);
    loads.push({ file, seconds, parts: isNotebookFile(local) ? 1 : tests, pieces });
    if (pace.due) await pace.rest();
  }
  return loads;
}
