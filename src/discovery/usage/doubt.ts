// What parsing cannot know about a test's or a fixture's arguments. Diagnostics keep quiet there.
import { lineageOf } from "../classes";
import { asDecorator, marksAmong, parametersOf } from "../decorators";
import { isFixtureDecorator } from "../fixtures";
import type { FunctionValue, Names, Value } from "../names";
import type { Surroundings } from "./requests";

const plainBases = /(^|\.)(object|ABC|ABCMeta|Generic)$|^unittest\./;

function isLiteral(value: Value | undefined): boolean {
  return value?.kind === "string" || (value?.kind === "list" && value.items.every(({ kind }) => kind === "string"));
}

function hidesFixtures(names: Names, module: string, seen = new Set<string>()): boolean {
  if (seen.has(module)) return false;
  seen.add(module);
  const facts = names.modules.facts(module);
  if (facts.fault !== undefined || facts.hidesFixtures) return true;
  return facts.starImports.some((star) => {
    const source = names.modules.sourceOf(star, module);
    if (source === undefined) return true;
    return (star.run !== undefined || names.modules.mayConcernTests(source)) && hidesFixtures(names, source, seen);
  });
}

/** The names that marks and hooks may give values to; undefined when that could be any name. */
export function parametrizedAt(names: Names, around: Surroundings, source: FunctionValue): string[] | undefined {
  if (around.modules.some((module) => hidesFixtures(names, module))) return undefined;
  const lineages = around.classes.map((value) => lineageOf(names, value));
  if (lineages.some(({ external }) => external.some((name) => !plainBases.test(name)))) return undefined;
  const owners = lineages.flatMap(({ order }) => order);
  const hasComputedBase = owners.some(({ facts, site }) =>
    facts.bases.some((base) => !["class", "external"].includes(names.evaluate(base, site).kind)),
  );
  if (hasComputedBase) return undefined;

  const given: string[] = [];
  const everywhere = (name: string, modules: string[]): Value[] =>
    [...modules.map((module) => names.global(module, name)), ...owners.map((owner) => names.own(owner, name))].flatMap(
      (value) => (value?.kind === "list" ? value.items : (value ?? [])),
    );
  for (const hook of everywhere("pytest_generate_tests", around.modules)) {
    if (hook.kind !== "function") return undefined;
    const { firstLine, lastLine } = hook.facts;
    const calls = names.modules.facts(hook.site.module).hookCalls.filter(({ method }) => method === "parametrize");
    if (!calls.some(({ line }) => firstLine <= line && line <= lastLine)) return undefined;
    for (const { call } of calls) {
      const argnames = names.evaluate(call.keywords.argnames ?? call.args[0], hook.site);
      if (!isLiteral(argnames)) return undefined;
      given.push(...parametersOf({ argument: () => argnames }).all);
    }
  }
  const decorators = [source, ...owners].flatMap(({ facts, site }) =>
    facts.decorators.map((expression) => names.evaluate(expression, site)),
  );
  for (const value of [...decorators, ...everywhere("pytestmark", around.modules.slice(-1))]) {
    const decorator = asDecorator(names, value);
    if (!decorator) return undefined;
    if (isFixtureDecorator(decorator) || /^(static|class)method$/.test(decorator.name)) continue;
    const mark = marksAmong([decorator])[0]?.name;
    // A skipped test sets nothing up, and a plugin's mark may parametrize.
    if (mark === undefined || /^(skip|xfail|parametri[sz]e.+)$/.test(mark)) return undefined;
    if (mark !== "parametrize") continue;
    if (!isLiteral(decorator.argument("argnames", 0))) return undefined;
    given.push(...parametersOf(decorator).all);
  }
  return given;
}

/** Whether the name is bound to something that may be a fixture, such as an import from an installed package. */
export function mayBeBound(names: Names, { modules, classes }: Surroundings, name: string): boolean {
  const owners = classes.flatMap((value) => lineageOf(names, value).order);
  return [
    ...modules.map((module) => names.global(module, name)),
    ...owners.map((owner) => names.own(owner, name)),
  ].some((value) =>
    value?.kind === "function"
      ? value.facts.decorators.length > 0
      : value !== undefined && ["external", "call", "unknown"].includes(value.kind),
  );
}
