// What a test or fixture asks for, and which definition answers each request.
import { lineageOf } from "../classes";
import type { FixtureDefinition, VisibleFixtures } from "../fixtures";
import type { ClassValue, FunctionValue, Names } from "../names";
import type { Position } from "../python/expression";
import type { ClassFacts, FunctionFacts, Scope } from "../python/facts";
import type { Mention } from "../python/mentions";

/** What decides which fixtures can be had at one place. */
export interface Surroundings {
  visible: VisibleFixtures;
  /** The module itself, and the conftests and plugins that apply to it. */
  modules: string[];
  classes: ClassValue[];
}

export interface TestUse extends Surroundings {
  id: string;
  name: string;
  source: FunctionValue;
  /** Its parameters and its `usefixtures`. */
  requests: string[];
  /** Names that `parametrize` fills instead of a fixture. */
  shadowed: string[];
  /** False when pytest's `-m` or `--deselect` leaves it out. */
  selected: boolean;
}

export interface Spot extends Position {
  module: string;
  name: string;
}

export interface Request {
  name: string;
  /** The fixtures that are being set up, outermost first; the last one asks. Empty when the test does. */
  chain: FixtureDefinition[];
  answer: FixtureDefinition | undefined;
  /** Through `getfixturevalue`, so perhaps never made. */
  dynamic: boolean;
}

export function isSame(a: FixtureDefinition | undefined, b: FixtureDefinition): boolean {
  return a?.source.facts === b.source.facts && a.name === b.name;
}

/** Whether a cursor touches the name. */
export function isAt(spot: Omit<Spot, "module">, { line, column }: Position): boolean {
  return spot.line === line && spot.column <= column && column <= spot.column + spot.name.length;
}

function mentionsIn(names: Names, { facts, site }: FunctionValue | ClassValue, kind: Mention["kind"]): Spot[] {
  return names.modules
    .facts(site.module)
    .mentions.filter((mention) => mention.kind === kind)
    .filter(({ line }) => facts.firstLine <= line && line <= facts.lastLine)
    .map((mention) => ({ ...mention, module: site.module }));
}

/** Every request that setting up a test makes or, given `start`, that setting up this fixture does. */
export function trace(names: Names, visible: VisibleFixtures, start: TestUse | FixtureDefinition): Request[] {
  const requests: Request[] = [];
  const entered = new Set<FixtureDefinition>();
  const shadowed = "shadowed" in start ? start.shadowed : [];
  const ask = (wanted: string[], source: FunctionValue, chain: FixtureDefinition[], dynamic: boolean): void => {
    const late = mentionsIn(names, source, "getfixturevalue").map(({ name }) => name);
    for (const name of new Set([...wanted, ...late])) {
      if (shadowed.includes(name)) continue;
      // Each fixture of this name that is already being set up moves the answer one override outwards.
      const answer = visible.definitionsOf(name)[chain.filter((link) => link.name === name).length];
      const request = { name, chain, answer, dynamic: dynamic || !wanted.includes(name) };
      requests.push(request);
      if (!answer || entered.has(answer)) continue;
      entered.add(answer);
      ask(answer.needs, answer.source, [...chain, answer], request.dynamic);
    }
  };
  if ("needs" in start) ask(start.needs, start.source, [start], false);
  else ask([...visible.autouse, ...start.requests], start.source, [], false);
  return requests;
}

/** Where the source spells out a request. An autouse fixture is asked for nowhere. */
export function spotsOf(names: Names, { name, chain }: Request, test?: TestUse): Spot[] {
  const asker = chain.at(-1) ?? test;
  if (!asker) return [];
  const { facts, site } = asker.source;
  const spots = [
    ...facts.parameters.map((parameter) => ({ ...parameter, module: site.module })),
    ...mentionsIn(names, asker.source, "getfixturevalue"),
  ];
  if ("classes" in asker) {
    const module = asker.modules.at(-1) ?? site.module;
    const { mentions, scope } = names.modules.facts(module);
    const marks = mentions.filter((mention) => mention.kind === "usefixtures" && mention.name === name);
    spots.push(
      ...mentionsIn(names, asker.source, "usefixtures"),
      ...asker.classes
        .flatMap((value) => lineageOf(names, value).order)
        .flatMap((owner) =>
          mentionsIn(names, owner, "usefixtures").filter(
            ({ line }) => enclosing(owner.facts.scope, line) === undefined,
          ),
        ),
      ...marks.filter(({ line }) => !enclosing(scope, line)).map((mention) => ({ ...mention, module })),
    );
  }
  return spots.filter((spot) => spot.name === name);
}

/** The function or class of a scope that spans a line. */
export function enclosing(scope: Scope, line: number): FunctionFacts | ClassFacts | undefined {
  for (const bindings of scope.values()) {
    for (const binding of bindings) {
      if ("lastLine" in binding && binding.firstLine <= line && line <= binding.lastLine) return binding;
    }
  }
  return undefined;
}
