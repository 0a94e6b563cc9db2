// Fixture definitions, and pytest's rules for which one a test gets.
import type { Member } from "./classes";
import { asDecorator, type Decorator, decoratorsOf, requestsOf } from "./decorators";
import { type FunctionValue, type Names, stringsOf, truthOf, type Value } from "./names";

export interface FixtureDefinition {
  name: string;
  source: FunctionValue;
  scope: string;
  autouse: boolean;
  parametrized: boolean;
  needs: string[];
}

/** The fixtures of one plugin, conftest, module or class, by name. */
export type FixtureLayer = Map<string, FixtureDefinition>;

export function isFixtureDecorator({ name }: Decorator): boolean {
  return /^(pytest\w*\.|_pytest\.fixtures\.)?(yield_)?fixture$/.test(name);
}

/** `name` is what the value is bound to, which names the fixture unless `name=` does. */
export function asFixture(names: Names, name: string, value: Value | undefined): FixtureDefinition | undefined {
  let marker: Decorator | undefined;
  if (value?.kind === "call" && value.call.args.length === 1) {
    // The long form: `db = pytest.fixture(scope="session")(make_db)`.
    marker = asDecorator(names, value);
    if (!marker || !isFixtureDecorator(marker)) return undefined;
    value = names.evaluate(value.call.args[0], value.site);
  }
  if (value?.kind !== "function") return undefined;
  const decorators = decoratorsOf(names, value);
  marker ??= decorators.find(isFixtureDecorator);
  if (!marker) return undefined;
  const [scope, params] = [marker.argument("scope"), marker.argument("params")];
  return {
    name: stringsOf(marker.argument("name"))[0] ?? name,
    source: value,
    scope: scope ? (stringsOf(scope)[0] ?? "dynamic") : "function",
    autouse: truthOf(marker.argument("autouse")) ?? false,
    parametrized: params !== undefined && params.kind !== "constant",
    needs: requestsOf(value, decorators, value.site.inClass !== undefined),
  };
}

/** Those that the module itself defines, its classes' included. */
export function ownFixtures(names: Names, module: string): FixtureDefinition[] {
  const found: FixtureDefinition[] = [];
  const seen = new Set<object>();
  const visit = (name: string, value: Value | undefined): void => {
    if (value?.kind === "class" && value.site.module === module && !seen.has(value.facts)) {
      seen.add(value.facts);
      for (const member of value.facts.scope.keys()) visit(member, names.own(value, member));
    }
    const fixture = asFixture(names, name, value);
    if (fixture?.source.site.module === module) found.push(fixture);
  };
  for (const [name, bindings] of names.modules.facts(module).scope) {
    if (bindings.at(-1)?.kind !== "import") visit(name, names.global(module, name));
  }
  return found;
}

function layerOf(names: Names, members: Iterable<[string, Value | undefined]>): FixtureLayer {
  const layer: FixtureLayer = new Map();
  for (const [name, value] of members) {
    const fixture = asFixture(names, name, value);
    if (fixture) layer.set(fixture.name, fixture);
  }
  return layer;
}

export function classLayer(names: Names, members: Map<string, Member>): FixtureLayer {
  return layerOf(
    names,
    [...members].map(([name, { value }]) => [name, value]),
  );
}

export function moduleLayer(names: Names, module: string): FixtureLayer {
  return layerOf(
    names,
    [...names.globalNames(module)].map((name) => [name, names.global(module, name)]),
  );
}

/** The fixtures that can be seen from one place: its own over those around it. */
export class VisibleFixtures {
  readonly autouse: string[];

  constructor(
    private readonly layer: FixtureLayer,
    private readonly outer?: VisibleFixtures,
  ) {
    const own = [...layer.values()].filter(({ autouse }) => autouse).map(({ name }) => name);
    this.autouse = [...(outer?.autouse ?? []), ...own];
  }

  names(): string[] {
    return [...this.layer.keys(), ...(this.outer?.names() ?? [])];
  }

  /** Nearest first: each overrides the next. */
  definitionsOf(name: string): FixtureDefinition[] {
    const [own, outer] = [this.layer.get(name), this.outer?.definitionsOf(name) ?? []];
    // A fixture that is imported again is still one fixture.
    return own ? [own, ...outer.filter(({ source }) => source.facts !== own.source.facts)] : outer;
  }

  /** Every name that a test asks for, directly or not, with the definitions that will run. */
  closure(requests: string[], shadowed: readonly string[]): Map<string, FixtureDefinition[]> {
    const closure = new Map<string, FixtureDefinition[]>();
    const wanted = [...this.autouse, ...requests];
    for (const name of wanted) {
      if (closure.has(name)) continue;
      const definitions = shadowed.includes(name) ? [] : this.definitionsOf(name);
      // An overridden fixture runs only if the one over it asks for it.
      const last = definitions.findIndex(({ needs }) => !needs.includes(name));
      const running = last < 0 ? definitions : definitions.slice(0, last + 1);
      closure.set(name, running);
      for (const { needs } of running) wanted.push(...needs);
    }
    return closure;
  }
}
