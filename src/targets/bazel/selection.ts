// Turns a selection into files, since Bazel must be told which rules to run before pytest can collect.
import { readdir, readFile } from "node:fs/promises";
import path from "node:path";
import { isVirtualEnvironment, statOf } from "../../project/files";
import { isWithin, toLocal, toProject } from "../../project/paths";
import { parsePytestArgs } from "../../project/pytestArgs";
import { type PytestSetup, readSetup } from "../../project/pytestConfig";
import { fnmatch, matchesName, matchesPath } from "../../project/pytestPatterns";
import { decodeText } from "../../project/text";
import type { BazelFile, BazelRequest } from "../../protocol/bazel";
import type { Job, Selector } from "../../protocol/job";
import type { Work } from "../target";

/** Bazel has no use for a linked folder, and its own links lead to copies. */
async function* testFilesIn(folder: string, setup: PytestSetup, ignored: string[]): AsyncGenerator<string> {
  const globs = (setup.args.options.get("--ignore-glob") ?? []).map((glob) => path.resolve(setup.cwd, glob));
  for (const entry of await readdir(folder, { withFileTypes: true }).catch(() => [])) {
    const file = path.join(folder, entry.name);
    if (ignored.includes(file) || globs.some((glob) => fnmatch(file, glob))) continue;
    if (!entry.isDirectory()) {
      if (entry.name.endsWith(".py") && matchesPath(file, setup.settings.python_files)) yield file;
    } else if (!matchesPath(file, setup.settings.norecursedirs) && !isVirtualEnvironment(file)) {
      yield* testFilesIn(file, setup, ignored);
    }
  }
}

async function seemsToHoldTests(file: string, { settings }: PytestSetup): Promise<boolean> {
  const { text } = decodeText(await readFile(file).catch(() => Buffer.alloc(0)));
  return [...text.matchAll(/^\s*(?:async\s+)?(def|class)\s+(\w+)/gm)].some(([, kind, name = ""]) =>
    matchesName(name, kind === "def" ? settings.python_functions : settings.python_classes),
  );
}

/** A word after a project's own option, as in `--env test`, is its value unless it names a file or folder. */
function optionsWithValues(cwd: string, args: string[]): Map<string, boolean> {
  const { ambiguous } = readSetup(cwd, args).args;
  const { options } = readSetup(cwd, args, new Map(ambiguous.map((name) => [name, true]))).args;
  const exists = (word: string): boolean => Boolean(statOf(path.resolve(cwd, word.replace(/::.*/s, ""))));
  return new Map(ambiguous.filter((name) => !options.get(name)?.some(exists)).map((name) => [name, true]));
}

/** A rule chooses pytest's folder and paths itself, so the job keeps only options, and selects by path and id alone. */
export async function selectForRules({
  project,
  root,
  job,
}: Work): Promise<{ job: Job } & Pick<BazelRequest, "files" | "unmatched" | "typed">> {
  const cwd = toLocal(project.root, job.cwd);
  const takesValue = optionsWithValues(cwd, job.args);
  const setup = readSetup(cwd, job.args, takesValue);
  const idOf = (file: string): string => path.relative(setup.rootdir, file).replaceAll(path.sep, "/");
  const unmatched: string[] = [];
  const resolve = (word: string, bases: string[]): Selector[] => {
    const [, name = "", node] = /^(.*?)(::.*)?$/s.exec(word) ?? [];
    const file = bases.map((base) => path.resolve(base, name)).find((candidate) => statOf(candidate));
    const inside = file && toProject(project.root, file);
    if (file && inside !== undefined) return [{ path: inside, ...(node && { id: job.idPrefix + idOf(file) + node }) }];
    unmatched.push(word);
    return [];
  };

  const given = job.args.slice(root.args.length);
  const paths = parsePytestArgs(given, takesValue).words;
  const { selection } = job;
  const include = [...selection.include, ...selection.words.flatMap((w) => resolve(w, [project.root, setup.rootdir]))];
  if (selection.include.length + selection.words.length === 0) {
    const { testpaths } = setup.settings;
    const usual = testpaths.length > 0 && testpaths.every((entry) => statOf(path.resolve(setup.cwd, entry)));
    const starts = setup.args.words.length > 0 ? setup.args.words : usual ? testpaths : ["."];
    include.push(...starts.flatMap((word) => resolve(word, [setup.cwd])));
  }

  const ignored = (setup.args.options.get("--ignore") ?? []).map((entry) => path.resolve(setup.cwd, entry));
  const files = new Map<string, BazelFile>();
  const add = async (file: string, named: boolean): Promise<void> => {
    const inside = toProject(project.root, file) ?? "";
    if (files.get(inside)?.named || selection.exclude.some((out) => !out.id && isWithin(inside, out.path))) return;
    files.set(inside, { path: inside, id: idOf(file), named, hasTests: await seemsToHoldTests(file, setup) });
  };
  for (const place of new Set(include.map((selector) => selector.path))) {
    const local = toLocal(project.root, place);
    const stat = statOf(local);
    if (stat?.isDirectory()) for await (const file of testFilesIn(local, setup, ignored)) await add(file, false);
    else if (stat) await add(local, true);
    else unmatched.push(place);
  }
  const args = given.filter((arg, at) => !paths.includes(arg) || given.lastIndexOf(arg) !== at);
  return {
    job: { ...job, args, selection: { ...selection, include, words: [] } },
    files: [...files.values()],
    unmatched,
    typed: selection.include.length === 0 && selection.words.length + paths.length > 0,
  };
}
