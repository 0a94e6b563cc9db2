import path from "node:path";
import { toLocal, toProject } from "../project/paths";
import { type PytestSetup, readSetup, withPythonPath } from "../project/pytestConfig";
import type { PytestRoot } from "../project/roots";
import { messageOf } from "../protocol/error";
import { lineageOf, membersOf } from "./classes";
import { fixturesDefinedIn, optionsDefinedIn, optionSources } from "./definitions";
import { classLayer, type FixtureLayer, moduleLayer, VisibleFixtures } from "./fixtures";
import { Modules } from "./modules";
import { type ClassValue, Names } from "./names";
import { notebooksRunBy, runFaults, syntaxFault } from "./notebooks";
import { Plugins } from "./plugins";
import { realPathOf, type Sources } from "./sources";
import { emptyFile, type StaticFile } from "./staticFile";
import { conftestsAbove, findTestFiles, type TestFile, type TestFiles } from "./testFiles";
import { collectNodes } from "./testNodes";
import { enclosing, type Surroundings, type TestUse } from "./usage/requests";

export interface IndexRequest {
  /** Project paths that PYTHONPATH holds. */
  pythonPath?: string[] | undefined;
  /** The project's folder, absolute. */
  folder: string;
  args: readonly string[];
  sources: Sources;
  /** Whether nodes say which fixtures they get. */
  withFixtures: boolean;
}

/** A process sees only the real path of its folder, so pytest looks for its config above that, not above a link. */
function behindLinks(request: IndexRequest): IndexRequest {
  const folder = realPathOf(request.folder);
  const args = request.args.map((arg) => {
    const [, option = "", value = ""] = /^(--[\w-]+=)?(.*)/s.exec(arg) ?? [];
    const inside = path.isAbsolute(value) && toProject(request.folder, value) !== undefined;
    return inside ? option + folder + value.slice(request.folder.length) : arg;
  });
  return { ...request, folder, args };
}

/** One pytest root as its files are now. It holds until one that others depend on changes. */
export class RootIndex {
  private readonly names: Names;
  readonly skim: Names;
  /** By the module that they are collected from, once `files` has described it. */
  readonly tests = new Map<string, TestUse[]>();
  readonly plugins: Plugins;
  private readonly surroundings = new WeakMap<object, Map<string, Surroundings>>();
  private readonly found: TestFiles;
  /** Conftests, plugins and the modules that lend them fixtures or hooks. It grows as test files are read. */
  private readonly support: Set<string>;
  private readonly described = new Set<string>();
  private readonly visibleInConftest = new Map<string, VisibleFixtures>();
  private readonly visibleEverywhere: VisibleFixtures;

  static of(given: IndexRequest, root: PytestRoot): RootIndex {
    const request = behindLinks(given);
    const cwd = toLocal(request.folder, root.cwd);
    const args = [...root.args, ...request.args];
    const setup = (takesValue?: Map<string, boolean>): PytestSetup =>
      withPythonPath(readSetup(cwd, args, takesValue), request.folder, request.pythonPath);
    const index = new RootIndex(request, root, setup());
    if (index.setup.args.ambiguous.length === 0) return index;
    // Only the project's own options tell whether the word after one is its value or a path.
    const takesValue = new Map<string, boolean>();
    for (const { name, aliases, action } of [...index.support].flatMap((module) =>
      optionsDefinedIn(index.names, module, ""),
    )) {
      for (const spelling of [name, ...aliases]) takesValue.set(spelling, /^(store|append|extend)$/.test(action));
    }
    return new RootIndex(request, root, setup(takesValue));
  }

  private constructor(
    private readonly request: IndexRequest,
    private readonly root: PytestRoot,
    readonly setup: PytestSetup,
  ) {
    const modules = new Modules(request.folder, setup, request.sources);
    this.names = new Names(modules, false);
    this.skim = new Names(modules, true);
    this.found = findTestFiles(setup, this.skim);
    this.plugins = new Plugins(setup, this.skim, this.found.conftests);
    this.support = new Set([...this.found.conftests, ...this.plugins.everywhere]);
    this.visibleEverywhere = this.stack(this.plugins.everywhere, new VisibleFixtures(new Map()));
    for (const module of [...this.support]) {
      this.layer(module);
      const hook = this.names.global(module, "pytest_addoption");
      if (hook?.kind === "function") {
        for (const source of optionSources(this.names, hook.site.module)) this.support.add(source);
      }
    }
  }

  *files(): Generator<StaticFile> {
    for (const module of this.found.tests.keys()) yield this.describe(module);
    yield* this.newSupport();
  }

  /** What changes with this file's text; undefined when other files may depend on it, so that a new index is needed. */
  afterEdit(identity: string): StaticFile[] | undefined {
    const isSame = (module: string): boolean => this.request.sources.identity(module) === identity;
    if (this.names.modules.imported.has(identity) || [...this.support].some(isSame)) return undefined;
    return [
      ...[...this.found.tests.keys()].filter(isSame).map((module) => this.describe(module)),
      ...this.newSupport(),
    ];
  }

  modules(): string[] {
    return [...new Set([...this.found.tests.keys(), ...this.support])];
  }

  /** What can be seen from a line of any module. */
  around(module: string, line: number): Surroundings {
    const { skim } = this;
    const facts = skim.modules.facts(module);
    const known = this.surroundings.get(facts) ?? new Map<string, Surroundings>();
    const outer = known.get(module) ?? this.aroundModule(module);
    this.surroundings.set(facts, known.set(module, outer));
    let { visible } = outer;
    const classes: ClassValue[] = [];
    for (let owner = enclosing(facts.scope, line); owner?.kind === "class"; owner = enclosing(owner.scope, line)) {
      const site = { module, line: owner.line, inClass: classes.at(-1)?.facts };
      const value: ClassValue = { kind: "class", facts: owner, site };
      visible = new VisibleFixtures(classLayer(skim, membersOf(skim, lineageOf(skim, value))), visible);
      classes.push(value);
    }
    return { ...outer, visible, classes };
  }

  private *newSupport(): Generator<StaticFile> {
    for (const module of this.support) if (!this.described.has(module)) yield this.describe(module);
  }

  private layer(module: string): FixtureLayer {
    const layer = moduleLayer(this.skim, module);
    for (const { source } of layer.values()) if (source.site.module !== module) this.support.add(source.site.module);
    return layer;
  }

  private stack(modules: string[], outer: VisibleFixtures): VisibleFixtures {
    return modules.reduce((visible, module) => new VisibleFixtures(this.layer(module), visible), outer);
  }

  private aroundModule(module: string): Surroundings {
    const { setup, names } = this;
    const conftests = conftestsAbove(setup, names, path.dirname(module));
    let visible = this.visibleEverywhere;
    for (const conftest of conftests) {
      visible = this.visibleInConftest.get(conftest) ?? this.stack([conftest], visible);
      this.visibleInConftest.set(conftest, visible);
    }
    const own = this.plugins.addedBy(module);
    for (const plugin of own) this.support.add(plugin);
    const isStacked = conftests.includes(module);
    return {
      visible: isStacked ? visible : this.stack([...own, module], visible),
      modules: [...this.plugins.everywhere, ...own, ...conftests, module],
      classes: [],
    };
  }

  private nodesOf(module: string, testFile: TestFile): Pick<StaticFile, "nodes" | "spans"> {
    const { setup, names, skim } = this;
    const { visible, modules } = this.around(module, 0);
    const tests: TestUse[] = [];
    this.tests.set(module, tests);
    return collectNodes({
      module,
      testFile,
      setup,
      names,
      skim,
      idPrefix: this.root.idPrefix,
      fixtures: visible,
      hookModules: modules,
      onTest: (test) => tests.push(test),
      withFixtures: this.request.withFixtures,
      onFixtureModule: (lender) => {
        if (lender !== module) this.support.add(lender);
      },
    });
  }

  private describe(module: string): StaticFile {
    this.described.add(module);
    const file = toProject(this.request.folder, module) ?? "";
    const testFile = this.found.tests.get(module);
    const { modules } = this.names;
    for (const notebook of notebooksRunBy(modules, module))
      if (toProject(modules.root, notebook) !== undefined) this.support.add(notebook);
    const faults = [syntaxFault(modules, module) ?? [], runFaults(modules, module)].flat();
    const errors = faults.map((fault) => ({ file, ...fault }));
    const blank = { ...emptyFile(file), isTestFile: testFile !== undefined, errors };
    try {
      return {
        ...blank,
        ...(testFile && this.nodesOf(module, testFile)),
        fixtures: fixturesDefinedIn(this.skim, module, file),
        options: testFile ? [] : optionsDefinedIn(this.names, module, file),
      };
    } catch (error) {
      // Generated code can nest deeper than the stack allows. That costs this file alone.
      return { ...blank, errors: [{ file, message: `Cannot parse ${file}: ${messageOf(error)}.` }] };
    }
  }
}

/** What is wrong with the root's config file, if anything. */
export function configProblem(
  folder: string,
  { setup: { config } }: RootIndex,
): { file: string; message: string } | undefined {
  if (config?.problem === undefined) return undefined;
  const file = toProject(realPathOf(folder), config.file);
  return { file: file ?? "", message: `Cannot read pytest's config in ${file ?? config.file}: ${config.problem}.` };
}
