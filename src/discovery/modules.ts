import { readdirSync } from "node:fs";
import path from "node:path";
import { hasTestName, isCodeFile, isJupyter } from "../project/notebook";
import { type Resolved, resolveRun } from "../project/notebookRuns";
import { ancestorsOf, toProject } from "../project/paths";
import type { PytestSetup } from "../project/pytestConfig";
import { emptyFacts, type ModuleFacts, type StarImport } from "./python/facts";
import type { Sources } from "./sources";

const namespaceFacts = emptyFacts();

/** A project may hold a copy of these, but what they mean is known without reading it. */
const wellKnown = /^(_?pytest|unittest|abc|typing|dataclasses)(\.|$)/;

/** Finds the project's own modules by name. A module is its absolute file; a namespace package is its folder. */
export class Modules {
  /** The identities of files that another one was found to import. */
  readonly imported = new Set<string>();
  private readonly listings = new Map<string, Set<string>>();
  /** By the importer's folder, then by name. */
  private readonly found = new Map<string, Map<string, string | undefined>>();
  private readonly folders = new Map<string, string>();
  private readonly runs = new Map<string, Resolved>();

  constructor(
    readonly root: string,
    private readonly setup: PytestSetup,
    private readonly sources: Sources,
  ) {}

  facts(module: string): ModuleFacts {
    return isCodeFile(module) ? this.sources.facts(module) : namespaceFacts;
  }

  /** False when nothing that the module offers is likely to be a fixture, a mark or a unittest class. */
  mayConcernTests(module: string): boolean {
    if (!module.endsWith(".py") || module.endsWith("__init__.py")) return true;
    return /test|fixture/i.test(module.slice(this.root.length)) || this.sources.mentionsTests(module);
  }

  /** `importer` is the file in which the name stands. */
  find(name: string, importer: string): string | undefined {
    let folder = this.folders.get(importer);
    if (folder === undefined) this.folders.set(importer, (folder = path.dirname(importer)));
    let found = this.found.get(folder);
    if (!found) this.found.set(folder, (found = new Map<string, string | undefined>()));
    if (!found.has(name)) found.set(name, this.note(this.search(name, folder)));
    return found.get(name);
  }

  /** `text` follows `%run`. */
  notebook(text: string, caller: string): Resolved {
    const key = `${caller}\0${text}`;
    const resolved = this.runs.get(key) ?? resolveRun(text, caller, this.root, (file) => this.isNotebook(file));
    this.runs.set(key, resolved);
    return resolved;
  }

  sourceOf({ module, run }: StarImport, importer: string): string | undefined {
    return run ? this.notebook(module, importer).file : this.find(module, importer);
  }

  /** `byPytest` is whether pytest alone would collect it. A notebook goes by its name instead. */
  isTestFile(file: string, byPytest: boolean): boolean {
    const byName = hasTestName(file);
    if (byName === byPytest || isJupyter(file)) return byName;
    return byName ? this.isNotebook(file) : !(this.sources.isNotebook(file) && this.note(file));
  }

  submodule(module: string, name: string): string | undefined {
    if (!module.endsWith(".py")) return this.note(this.below(module, [name]));
    return path.basename(module) === "__init__.py" ? this.note(this.below(path.dirname(module), [name])) : undefined;
  }

  holds(folder: string, name: string): boolean {
    let names = this.listings.get(folder);
    if (!names) {
      try {
        names = new Set(readdirSync(folder));
      } catch {
        names = new Set();
      }
      this.listings.set(folder, names);
    }
    return names.has(name);
  }

  /** An edit can change the answer, so the file counts as imported. */
  private isNotebook(file: string): boolean {
    this.note(file);
    return this.sources.isNotebook(file);
  }

  private note(module: string | undefined): string | undefined {
    if (module === undefined || toProject(this.root, module) === undefined) return undefined;
    this.imported.add(this.sources.identity(module));
    return module;
  }

  private search(name: string, folder: string): string | undefined {
    if (wellKnown.test(name)) return undefined;
    const dotted = name.replace(/^\.+/, "");
    const parts = dotted ? dotted.split(".") : [];
    const level = name.length - dotted.length;
    if (level > 0) return this.below(ancestorsOf(folder)[level - 1] ?? folder, parts);
    // pytest puts the folder above each test's and conftest's top package on sys.path.
    const inserted = ancestorsOf(folder).filter(
      (above) => toProject(this.root, above) !== undefined && !this.holds(above, "__init__.py"),
    );
    const { settings, rootdir, cwd } = this.setup;
    const bases = [...inserted, rootdir, cwd];
    const searchPath = [...inserted.slice(0, 1), ...settings.pythonpath, ...bases];
    searchPath.push(...bases.map((base) => path.join(base, "src")), path.dirname(this.root));
    let namespace: string | undefined;
    for (const base of searchPath) {
      const module = this.below(base, parts);
      if (module?.endsWith(".py")) return module;
      namespace ??= module;
    }
    return namespace;
  }

  private below(base: string, parts: string[]): string | undefined {
    const [name, ...rest] = parts;
    if (name === undefined) return this.holds(base, "__init__.py") ? path.join(base, "__init__.py") : base;
    const inner = this.holds(base, name) ? this.below(path.join(base, name), rest) : undefined;
    if (rest.length > 0 || inner?.endsWith(".py")) return inner;
    return this.holds(base, `${name}.py`) ? path.join(base, `${name}.py`) : inner;
  }
}
