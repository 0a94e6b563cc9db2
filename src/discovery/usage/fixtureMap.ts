// Who defines and who uses each fixture of one pytest root.
import { type FixtureDefinition, ownFixtures } from "../fixtures";
import type { Names } from "../names";
import type { RootIndex } from "../rootIndex";
import { type Outside, type Problem, problemsOf } from "./problems";
import { enclosing, isAt, isSame, type Request, type Spot, spotsOf, type TestUse, trace } from "./requests";

/** A fixture's name in the source, with what it stands for. Several tests may get different definitions. */
export interface Meaning extends Spot {
  definitions: FixtureDefinition[];
}

export interface Use {
  request: Request;
  /** Absent when it was traced from the fixture that asks. */
  test?: TestUse;
}

export class FixtureMap {
  private readonly names: Names;
  /** These go by a module's list of tests, which an edit replaces. */
  private readonly traced = new WeakMap<TestUse[], Map<object | undefined, Use[]>>();
  private readonly judged = new WeakMap<TestUse[], { outside: Outside; problems: Problem[] }>();
  private readonly defined = new WeakMap<object, FixtureDefinition[]>();

  constructor(readonly index: RootIndex) {
    this.names = index.skim;
  }

  definedIn(module: string): FixtureDefinition[] {
    const facts = this.names.modules.facts(module);
    const found = this.defined.get(facts) ?? ownFixtures(this.names, module);
    this.defined.set(facts, found);
    return found;
  }

  /** The requests that tests make, directly or not, and that this fixture answers. */
  usesOf(fixture: FixtureDefinition): Use[] {
    return [...this.index.tests.values()]
      .flatMap((tests) => this.usesIn(tests).get(fixture.source.facts) ?? [])
      .filter(({ request }) => isSame(request.answer, fixture));
  }

  /** Also the requests of fixtures that no test reaches. */
  requestsFor(fixture: FixtureDefinition): Use[] {
    const own = this.all()
      .filter(({ needs, source }) => needs.includes(fixture.name) || this.mentions(source.site.module, fixture.name))
      .flatMap((other) => this.needsOf(other))
      .filter(({ answer }) => isSame(answer, fixture));
    return [...this.usesOf(fixture), ...own.map((request) => ({ request }))];
  }

  references(fixture: FixtureDefinition): Spot[] {
    return this.requestsFor(fixture).flatMap(({ request, test }) => spotsOf(this.names, request, test));
  }

  /** Answered from where the fixture stands or, failing that, from where its tests do. */
  needsOf(fixture: FixtureDefinition): Request[] {
    const { site, facts } = fixture.source;
    const asked = (request: Request): boolean => isSame(request.chain.at(-1), fixture);
    const own = trace(this.names, this.index.around(site.module, facts.line).visible, fixture).filter(asked);
    return own.map((request) => {
      if (request.answer || !this.all().some(({ name }) => name === request.name)) return request;
      for (const { test } of this.usesOf(fixture)) {
        const theirs = test ? trace(this.names, test.visible, test).filter(asked) : [];
        const answered = theirs.find(({ name, answer }) => name === request.name && answer);
        if (answered) return answered;
      }
      return request;
    });
  }

  overriddenBy(fixture: FixtureDefinition): FixtureDefinition | undefined {
    const { site, facts } = fixture.source;
    const definitions = this.index.around(site.module, facts.line).visible.definitionsOf(fixture.name);
    return definitions.find((definition) => !isSame(definition, fixture));
  }

  meaningAt(module: string, line: number, column: number): Meaning | undefined {
    const { scope, mentions } = this.names.modules.facts(module);
    const isHere = (spot: Omit<Spot, "module">): boolean => isAt(spot, { line, column });
    let owner = enclosing(scope, line);
    while (owner?.kind === "class") owner = enclosing(owner.scope, line);
    const fixtures = this.definedIn(module).filter(({ source }) => source.facts === owner);
    if (owner && fixtures[0] && isHere(owner)) return { ...owner, module, definitions: fixtures };
    const mention = mentions.find((found) => /fixture/.test(found.kind) && isHere(found));
    const spot = mention ?? owner?.parameters.find(isHere);
    if (!spot) return undefined;
    const meaning = (answers: (FixtureDefinition | undefined)[]): Meaning => ({
      ...spot,
      module,
      definitions: answers.filter((answer) => answer !== undefined),
    });
    const need = fixtures.flatMap((fixture) => this.needsOf(fixture)).find(({ name }) => name === spot.name);
    if (need) return meaning([need.answer]);

    const among = (tests: TestUse[]): TestUse[] => tests.filter(({ source }) => source.facts === owner);
    const own = among(this.index.tests.get(module) ?? []);
    const tests = own.length > 0 || !owner ? own : [...this.index.tests.values()].flatMap(among);
    if (tests.length === 0) {
      return mention && meaning(this.index.around(module, line).visible.definitionsOf(spot.name).slice(0, 1));
    }
    const asking = tests.filter(
      ({ requests, shadowed }) =>
        (mention !== undefined || requests.includes(spot.name)) && !shadowed.includes(spot.name),
    );
    return asking[0] && meaning(asking.map(({ visible }) => visible.definitionsOf(spot.name)[0]));
  }

  /** A fixture is judged where its tests stand, since they may override what it needs. */
  problems(outside: Outside): Problem[] {
    const { index, names } = this;
    const ofTests = [...index.tests.values()].flatMap((tests) => {
      const known = this.judged.get(tests);
      if (known?.outside === outside) return known.problems;
      const problems = tests.flatMap((test) => problemsOf(names, test, test, outside));
      this.judged.set(tests, { outside, problems });
      return problems;
    });
    const all = this.all();
    const defined = new Set(all.map(({ name }) => name));
    const ofFixtures = all.flatMap((fixture) => {
      const { site, facts } = fixture.source;
      if (fixture.needs.length === 0) return [];
      const problems = problemsOf(names, index.around(site.module, facts.line), fixture, outside);
      const isUsed = problems.length > 0 && this.usesOf(fixture).length > 0;
      // A cycle is traced from each of its fixtures, so that each gets a mark.
      const isReal = ({ code }: Problem): boolean =>
        code === "fixture-cycle" &&
        ofTests.some((other) => other.code === code && other.message.includes(fixture.name));
      return problems.filter((problem) =>
        isUsed ? isReal(problem) : problem.code !== "unknown-fixture" || !defined.has(problem.name),
      );
    });
    return [...ofTests, ...ofFixtures];
  }

  private all(): FixtureDefinition[] {
    return this.index.modules().flatMap((module) => this.definedIn(module));
  }

  private mentions(module: string, name: string): boolean {
    return this.names.modules.facts(module).mentions.some((mention) => mention.name === name);
  }

  private usesIn(tests: TestUse[]): Map<object | undefined, Use[]> {
    let uses = this.traced.get(tests);
    if (uses) return uses;
    this.traced.set(tests, (uses = new Map<object | undefined, Use[]>()));
    for (const test of tests) {
      for (const request of trace(this.names, test.visible, test)) {
        const key = request.answer?.source.facts;
        if (!uses.has(key)) uses.set(key, []);
        uses.get(key)?.push({ request, test });
      }
    }
    return uses;
  }
}
