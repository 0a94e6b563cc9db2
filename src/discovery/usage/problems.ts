// The requests that pytest will refuse.
import { nearest } from "../../project/nearest";
import type { Fixture } from "../../protocol/events";
import type { FixtureDefinition } from "../fixtures";
import type { Names } from "../names";
import { mayBeBound, parametrizedAt } from "./doubt";
import { type Request, type Spot, spotsOf, type Surroundings, type TestUse, trace } from "./requests";

export interface Problem extends Spot {
  code: "unknown-fixture" | "scope-mismatch" | "fixture-cycle";
  message: string;
}

/** What is known of the fixtures from outside the project. */
export interface Outside {
  fixtures: Map<string, Fixture>;
  mayProvide: (name: string) => boolean;
}

const scopes = ["function", "class", "module", "package", "session"];

function isNarrower(scope: string | undefined, than: string): boolean {
  return scope !== undefined && scopes.includes(scope) && scopes.indexOf(scope) < scopes.indexOf(than);
}

export function problemsOf(
  names: Names,
  around: Surroundings,
  start: TestUse | FixtureDefinition,
  outside: Outside,
): Problem[] {
  const judge = ({ name, chain, answer }: Request): Omit<Problem, keyof Spot> | undefined => {
    const [asker, given] = [chain.at(-1), answer ?? outside.fixtures.get(name)];
    if (asker && given && isNarrower(given.scope, asker.scope)) {
      const message = `The ${asker.scope}-scoped fixture "${asker.name}" cannot use the ${given.scope}-scoped fixture "${name}": scope mismatch.`;
      return { code: "scope-mismatch", message };
    }
    if (given) return undefined;
    const first = chain.findIndex((link) => link.name === name);
    if (first >= 0) {
      if (first === chain.length - 1 && outside.mayProvide(name)) return undefined;
      const circle = [...chain.slice(first).map((link) => link.name), name].join(" → ");
      return { code: "fixture-cycle", message: `Fixtures form a cycle: ${circle}.` };
    }
    if (outside.mayProvide(name) || mayBeBound(names, around, name)) return undefined;
    const others = [...around.visible.names(), ...outside.fixtures.keys()].filter((other) => other !== asker?.name);
    const suggestion = nearest(name, others);
    const message = `Unknown fixture "${name}".${suggestion ? ` Did you mean "${suggestion}"?` : ""}`;
    return { code: "unknown-fixture", message };
  };
  return trace(names, around.visible, start).flatMap((request) => {
    const problem = request.dynamic ? undefined : judge(request);
    if (!problem) return [];
    const sources = [start, ...request.chain].map(({ source }) => source);
    const involved = [request.name, ...request.chain.map(({ name }) => name)];
    const isDoubtful = sources.some(
      (source) => parametrizedAt(names, around, source)?.some((name) => involved.includes(name)) ?? true,
    );
    if (isDoubtful) return [];
    return spotsOf(names, request, "id" in start ? start : undefined).map((spot) => ({ ...spot, ...problem }));
  });
}
