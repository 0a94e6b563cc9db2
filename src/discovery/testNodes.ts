// The classes and functions that pytest would collect from one module.
import { toProject } from "../project/paths";
import type { PytestSetup } from "../project/pytestConfig";
import { matchesName } from "../project/pytestPatterns";
import type { TestNode } from "../protocol/events";
import { hasConstructor, isAbstract, isUnittest, lineageOf, type Lineage, type Member, membersOf } from "./classes";
import {
  type Decorator,
  decoratorsOf,
  marksAmong,
  marksIn,
  parametersOf,
  requestsOf,
  usedFixtures,
} from "./decorators";
import { asFixture, classLayer, VisibleFixtures } from "./fixtures";
import { matchesMarks } from "./markExpression";
import { type ClassValue, type FunctionValue, type Names, truthOf } from "./names";
import { type NutterFixture, nutterFixtures } from "./nutter";
import type { StaticFile } from "./staticFile";
import type { TestFile } from "./testFiles";
import type { TestUse } from "./usage/requests";

export interface ModuleContext {
  module: string;
  testFile: TestFile;
  setup: PytestSetup;
  idPrefix: string;
  /** `names` reads any module that it needs; `skim` only those that speak of tests. */
  names: Names;
  skim: Names;
  fixtures: VisibleFixtures;
  /** The module itself, and the conftests and plugins whose hooks apply to it. */
  hookModules: string[];
  withFixtures: boolean;
  /** Told of each module that lends fixtures to a class. */
  onFixtureModule: (module: string) => void;
  onTest: (test: TestUse) => void;
}

interface Parent {
  /** Its id after the file's, such as `::TestOuter::TestInner`. */
  path: string;
  marks: Decorator[];
  fixtures: VisibleFixtures;
  classes: ClassValue[];
  unittest: boolean;
}

const notCallable = /^(property|functools\.cached_property)$/;

class Collector {
  readonly nodes: TestNode[] = [];
  readonly spans: StaticFile["spans"] = {};
  /** What `pytest_generate_tests` hooks parametrize. */
  private readonly generated: ReturnType<typeof parametersOf>[];
  private readonly hidesMarks: { ofCases: boolean; ofAll: boolean };

  constructor(private readonly context: ModuleContext) {
    const { names, hookModules, module } = context;
    this.generated = hookModules.flatMap((hooks) =>
      names.modules
        .facts(hooks)
        .hookCalls.filter(({ method }) => method === "parametrize")
        .map(({ call }) =>
          parametersOf({
            argument: (keyword, position = -1) =>
              names.evaluate(call.keywords[keyword] ?? call.args[position], { module: hooks, line: Infinity }),
          }),
        ),
    );
    const hiding = hookModules
      .map((hooks) => ({ hooks, facts: names.modules.facts(hooks) }))
      .filter(({ facts }) => facts.hidesMarks);
    this.hidesMarks = {
      ofCases: hiding.length > 0,
      ofAll: hiding.some(
        ({ hooks, facts }) =>
          hooks !== module && /pytest_(collection_modify|item)/.test([...facts.scope.keys()].join()),
      ),
    };
  }

  collect(): void {
    const { module, names, skim, setup, fixtures } = this.context;
    const { skipped, scope } = names.modules.facts(module);
    if (skipped || truthOf(skim.global(module, "__test__")) === false) return;
    const marks = marksIn(skim, skim.global(module, "pytestmark"));
    const parent: Parent = { path: "", marks, fixtures, classes: [], unittest: false };
    const { python_functions: functions, python_classes: classes } = setup.settings;
    const nutter = nutterFixtures(names, skim, module);
    // A star import brings tests only from a module that has some, and such a one passes the skim.
    for (const name of skim.globalNames(module)) {
      const value = (matchesName(name, functions) || matchesName(name, classes) ? names : skim).global(module, name);
      if (value?.kind !== "function" && value?.kind !== "class") continue;
      if (!setup.collectImported && value.site.module !== module) continue;
      const flag = scope.has(`${name}.__test__`) ? truthOf(skim.global(module, `${name}.__test__`)) : undefined;
      const fixture = nutter.get(name);
      if (fixture && (fixture.cases.length > 0 || !isUnittest(fixture.lineage)))
        this.nutterFixture(name, value, fixture, parent);
      else this.member(name, value, flag, parent);
    }
  }

  private nutterFixture(name: string, value: FunctionValue | ClassValue, fixture: NutterFixture, parent: Parent): void {
    const marks = [...this.marksOf(fixture.lineage), ...parent.marks];
    const inner: Parent = { ...parent, path: `::${name}`, marks };
    const cases = fixture.cases.filter(([test]) => this.isSelected(`${inner.path}::${test}`, marks, false));
    if (cases.length > 0) this.add(name, "class", value, marks, parent);
    const closure = parent.fixtures.closure([...this.context.setup.settings.usefixtures, ...usedFixtures(marks)], []);
    for (const [test, source] of cases) this.listFixtures(this.add(test, "test", source, marks, inner), closure);
  }

  private marksOf({ order }: Lineage): Decorator[] {
    const { skim } = this.context;
    return order.flatMap((owner) => [
      ...marksIn(skim, skim.own(owner, "pytestmark")),
      ...marksAmong(decoratorsOf(skim, owner)),
    ]);
  }

  /** `flag` is a `__test__` that was set on the value from outside. */
  private member(name: string, value: FunctionValue | ClassValue, flag: boolean | undefined, parent: Parent): void {
    if (flag === false) return;
    if (value.kind === "class") this.class(name, value, flag, parent);
    else if (flag ?? matchesName(name, this.context.setup.settings.python_functions))
      this.function(name, value, parent);
  }

  private class(name: string, value: ClassValue, flag: boolean | undefined, parent: Parent): void {
    const { names, skim, setup, onFixtureModule } = this.context;
    if (parent.classes.some(({ facts }) => facts === value.facts)) return;
    const isNamed = matchesName(name, setup.settings.python_classes);
    const lineage = lineageOf(isNamed ? names : skim, value);
    const unittest = isUnittest(lineage);
    const members = membersOf(skim, lineage);
    flag ??= truthOf(members.get("__test__")?.value);
    if (!(flag ?? (isNamed || unittest)) || isAbstract(skim, lineage, members)) return;
    if (!unittest && hasConstructor(skim, lineage, members)) return;

    const layer = classLayer(skim, members);
    for (const { source } of layer.values()) onFixtureModule(source.site.module);
    const inner: Parent = {
      path: `${parent.path}::${name}`,
      marks: [...this.marksOf(lineage), ...parent.marks],
      fixtures: new VisibleFixtures(layer, parent.fixtures),
      classes: [...parent.classes, value],
      unittest,
    };
    const node = this.add(name, "class", value, inner.marks, parent);
    this.methods(members, inner);
    if (this.nodes.at(-1) !== node) return;
    this.nodes.pop();
    Reflect.deleteProperty(this.spans, node.id);
  }

  private methods(members: Map<string, Member>, parent: Parent): void {
    const flagOf = (name: string): boolean | undefined => truthOf(members.get(`${name}.__test__`)?.value);
    if (!parent.unittest) {
      for (const [name, { value }] of members) {
        if (value.kind === "function" || value.kind === "class") this.member(name, value, flagOf(name), parent);
      }
      return;
    }
    // unittest's loader has its own prefix and order.
    const tests = [...members.keys()].filter((name) => name.startsWith("test") && flagOf(name) !== false).sort();
    for (const name of tests.length > 0 ? tests : ["runTest"]) {
      const value = members.get(name)?.value;
      if (value?.kind === "function") this.function(name, value, parent);
    }
  }

  private function(name: string, value: FunctionValue, parent: Parent): void {
    const { skim, setup } = this.context;
    const decorators = decoratorsOf(skim, value);
    if (asFixture(skim, name, value) || decorators.some((decorator) => notCallable.test(decorator.name))) return;
    const marks = [...marksAmong(decorators), ...parent.marks];
    const parametrizations = marks.filter((mark) => mark.name === "parametrize").map(parametersOf);
    const requests = [
      ...setup.settings.usefixtures,
      ...usedFixtures(marks),
      ...(parent.unittest ? [] : requestsOf(value, decorators, parent.classes.length > 0)),
    ];
    const shadowed = parametrizations.flatMap(({ direct }) => direct);
    const closure = parent.fixtures.closure(requests, shadowed);
    const hasCases =
      !parent.unittest &&
      (parametrizations.length > 0 ||
        this.generated.some(({ all }) => all.length > 0 && all.every((parameter) => closure.has(parameter))) ||
        [...closure.values()].some((definitions) => definitions.some(({ parametrized }) => parametrized)));
    const selected = this.isSelected(`${parent.path}::${name}`, marks, hasCases);
    const { idPrefix, testFile, hookModules: modules, onTest } = this.context;
    const id = `${idPrefix}${testFile.id}${parent.path}::${name}`;
    const { fixtures: visible, classes } = parent;
    onTest({ id, name, source: value, requests, shadowed, selected, visible, modules, classes });
    if (!selected) return;
    this.listFixtures(this.add(name, hasCases ? "function" : "test", value, marks, parent), closure);
  }

  private listFixtures(node: TestNode, closure: ReturnType<VisibleFixtures["closure"]>): void {
    if (!this.context.withFixtures) return;
    node.fixtures = {};
    for (const [fixture, [nearest]] of closure) {
      if (nearest) node.fixtures[fixture] = this.fileOf(nearest.source.site.module);
    }
  }

  private isSelected(path: string, marks: Decorator[], hasCases: boolean): boolean {
    const { testFile, setup } = this.context;
    if (testFile.only && !testFile.only.some((node) => `${path}::`.startsWith(`${node}::`))) return false;
    if (setup.args.options.get("--deselect")?.some((prefix) => (testFile.id + path).startsWith(prefix))) return false;
    const expression = setup.args.options.get("-m")?.at(-1);
    if (!expression) return true;
    const mayHaveMore = this.hidesMarks.ofAll || (hasCases && this.hidesMarks.ofCases);
    const has = (name: string): boolean | undefined =>
      marks.some((mark) => mark.name === name) || (mayHaveMore ? undefined : false);
    return matchesMarks(expression, has) !== false;
  }

  private fileOf(module: string): string {
    return toProject(this.context.names.modules.root, module) ?? "";
  }

  private add(
    name: string,
    kind: TestNode["kind"],
    value: FunctionValue | ClassValue,
    marks: Decorator[],
    parent: Parent,
  ): TestNode {
    const { idPrefix, testFile, module } = this.context;
    const parentId = idPrefix + testFile.id + parent.path;
    const node: TestNode = { id: `${parentId}::${name}`, name, kind, line: value.facts.line };
    if (parent.path) node.parent = parentId;
    if (marks.length > 0) node.marks = [...new Set(marks.map((mark) => mark.name))];
    if (value.site.module === module) this.spans[node.id] = [value.facts.firstLine, value.facts.lastLine];
    else node.definedIn = this.fileOf(value.site.module);
    this.nodes.push(node);
    return node;
  }
}

export function collectNodes(context: ModuleContext): Pick<StaticFile, "nodes" | "spans"> {
  const collector = new Collector(context);
  collector.collect();
  return { nodes: collector.nodes, spans: collector.spans };
}
