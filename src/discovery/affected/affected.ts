// Which test files a change can affect. When in doubt, the answer is more.
import path from "node:path";
import { staticArgs } from "../../project/config";
import { hasTestName, isCodeFile, isJupyter, isSourceNotebook, readCells, sourceCells } from "../../project/notebook";
import { codeOfCells } from "../../project/notebookMagics";
import { runCandidates, runTarget } from "../../project/notebookRuns";
import { isWithin, toLocal, toProject } from "../../project/paths";
import type { Project } from "../../project/project";
import { type PytestSetup, readSetup, withPythonPath } from "../../project/pytestConfig";
import { matchesPath } from "../../project/pytestPatterns";
import { findRoots } from "../../project/roots";
import { readDecoded, textIfAny } from "../../project/textFile";
import { isPackageData, mayBeRead, roleOf, type Snapshot } from "../../run/watch/files";
import { pluginsAtStart } from "../plugins";
import { realPathOf } from "../sources";
import { ImportGraph, isConftest, keysOfName } from "./graph";
import { type Imports, readImports } from "./imports";

/** Test files as project paths. */
export type Affected = string[] | "all";

export interface Change {
  project: Project;
  /** They follow ferry.yaml's `pytest.args`. */
  args: string[];
  /** The project's files as they are now. */
  files: Snapshot;
  changed: string[];
  /** Files that are known to hold tests, whatever their names. */
  known: string[];
}

const unreadable: Imports = { names: [], fileNames: [], opaque: true, changesPath: false, sessionWide: true };

/** Tests read the Python files in these folders as data, or a framework loads all that it finds there. */
const loadedByPlace =
  /(^|\/)(\w*tests?|testing|\w*data|fixtures|templates|resources|golden|\w*snapshots\w*|migrations|alembic|dags)\//i;

function djangoSettingsOf({ config }: PytestSetup): string[] {
  const settings = /DJANGO_SETTINGS_MODULE\W+([\w.]+)/.exec((config && textIfAny(config.file)) ?? "")?.[1];
  return [settings, process.env.DJANGO_SETTINGS_MODULE].filter((name) => name !== undefined);
}

/** The modules that pytest loads before any test. */
function pluginsOf(setup: PytestSetup): string[] {
  return [...pluginsAtStart(setup), ...djangoSettingsOf(setup), "sitecustomize"];
}

/** Answers for one project, and reads a file again only once it has changed. */
export class AffectedTests {
  private read = new Map<string, { stamp: string; imports: Imports }>();

  /** Reads the files before their first change, which may remove a hook. */
  prepare(root: string, files: Snapshot): void {
    this.modules(realPathOf(root), files);
  }

  async by(change: Change): Promise<Affected> {
    const known = new Set(change.known);
    const changed = change.changed.filter((file) => known.has(file) || mayBeRead(file));
    if (changed.length === 0) return [];
    const isData = (file: string): boolean =>
      roleOf(file) === "none" ? !known.has(file) && isPackageData(file, change.files) : !isCodeFile(file);
    if (changed.some(isData)) return "all";
    // A run says what is wrong with the config.
    return this.follow({ ...change, changed }, known).catch(() => "all" as const);
  }

  private async follow({ project, args, files, changed }: Change, known: Set<string>): Promise<Affected> {
    const root = realPathOf(project.root);
    const all = [...staticArgs(project.config), ...args];
    const roots = await findRoots(project, all);
    const setups = roots.map(({ cwd, args: own }) =>
      withPythonPath(readSetup(toLocal(root, cwd), [...own, ...all]), root, project.defaults?.pythonPath),
    );
    const patterns = [...new Set(setups.flatMap(({ settings }) => settings.python_files))];
    const modules = this.modules(root, files);
    const matches = (file: string): boolean => matchesPath(toLocal(root, file), patterns);
    const isTest = (file: string): boolean =>
      known.has(file) || (modules.get(file)?.runs ? hasTestName(file) : matches(file));
    // A pattern such as `*.py` says nothing about a file.
    const isOnlyTest = (file: string): boolean =>
      isTest(file) &&
      (!file.endsWith(".py") || hasTestName(file) || (matches(file) && !matches(file.replace(/[^/]+$/, "-.py"))));
    const searchPath = setups.flatMap(({ settings, cwd, rootdir }) =>
      [...settings.pythonpath, cwd, rootdir].flatMap((folder) => toProject(root, folder) ?? []),
    );
    const graph = new ImportGraph({ modules, isTest, isOnlyTest, searchPath, folderName: path.basename(root) });

    const code = changed.filter(isCodeFile);
    const prose = changed.filter((file) => !isCodeFile(file));
    const isRead = (file: string): boolean => known.has(file) || graph.isNamedByTests(file);
    const reached = graph.dependants([...code, ...prose.filter(isRead)]);
    const plugins = new Set(setups.flatMap(pluginsOf).flatMap(keysOfName));
    // The snapshot lists a link alone, not the files that can be reached through it.
    const linked = [...files.values()].flatMap(({ leadsTo }) => leadsTo ?? []);
    const concernsAll = (file: string): boolean =>
      (isConftest(file) && (modules.get(file)?.sessionWide ?? true)) ||
      graph.keysOf(file).some((key) => plugins.has(key)) ||
      linked.some((place) => isWithin(file, place));
    if ([...reached].some(concernsAll)) return "all";

    const hasDoctests = setups.some(({ args: { options } }) => options.has("--doctest-modules"));
    const tests = [...reached].filter(
      (file) => files.has(file) && (isTest(file) || (hasDoctests && !modules.get(file)?.runs)),
    );
    // Django finds an app's models, admin and commands by itself.
    const isDjango = setups.flatMap(djangoSettingsOf).length > 0 || files.has("manage.py");
    const isStray = (file: string): boolean =>
      !isTest(file) &&
      !isJupyter(file) &&
      !modules.get(file)?.runs &&
      (isDjango || loadedByPlace.test(file) || graph.isInUnnamedPackage(file)) &&
      !graph.isNamedByTests(file);
    if (code.some(isStray)) return "all";
    // What a doctest file or a custom collector's file loads is unknown.
    const touchesLibrary = code.some((file) => !isOnlyTest(file));
    const others = [...known].filter((file) => !modules.has(file) && (touchesLibrary || changed.includes(file)));
    return [...new Set([...tests, ...others.filter((file) => files.has(file) || !changed.includes(file))])].sort();
  }

  private modules(root: string, files: Snapshot): Map<string, Imports> {
    const before = this.read;
    this.read = new Map();
    for (const [file, { stamp }] of files) {
      if (!isCodeFile(file)) continue;
      const old = before.get(file);
      const imports = old?.stamp === stamp ? old.imports : importsOf(root, file);
      // The edit that removes a hook reaches as far as the hook did.
      imports.sessionWide ||= old !== undefined && old.imports !== unreadable && old.imports.sessionWide;
      this.read.set(file, { stamp, imports });
    }
    return new Map([...this.read].map(([file, { imports }]) => [file, imports]));
  }
}

function importsOf(root: string, file: string): Imports {
  const local = toLocal(root, file);
  try {
    const text = isJupyter(file) ? "" : readDecoded(local).text;
    if (!isJupyter(file) && !isSourceNotebook(text)) return readImports(text);
    const { python, magics } = codeOfCells(text ? sourceCells(text) : (readCells(local) ?? []));
    const targets = magics.flatMap((magic) => (magic.name === "%run" ? (runTarget(magic.text) ?? []) : []));
    const runs = targets.flatMap((target) => runCandidates(target, local, root));
    return { ...readImports(python), runs: runs.flatMap((candidate) => toProject(root, candidate) ?? []) };
  } catch {
    return isJupyter(file) ? { ...unreadable, runs: [] } : unreadable;
  }
}
