// What decorators and `pytestmark` mean to pytest.
import { type ClassValue, type FunctionValue, type Names, stringsOf, truthOf, type Value } from "./names";

/** A decorator from outside the project, with the arguments it was called with, if any. */
export interface Decorator {
  name: string;
  argumentCount: number;
  keywords: string[];
  argument: (keyword: string, position?: number) => Value | undefined;
}

/** Sees through aliases, such as `slow = pytest.mark.slow`, and through calls. */
export function asDecorator(names: Names, value: Value, depth = 0): Decorator | undefined {
  if (value.kind === "external") return { name: value.name, argumentCount: 0, keywords: [], argument: () => undefined };
  if (value.kind !== "call" || depth > 10) return undefined;
  const { call, site } = value;
  const callee = asDecorator(names, names.evaluate(call.callee, site), depth + 1);
  return (
    callee && {
      name: callee.name,
      argumentCount: call.args.length,
      keywords: Object.keys(call.keywords),
      argument: (keyword, position = -1) => {
        const expression = call.keywords[keyword] ?? call.args[position];
        return expression ? names.evaluate(expression, site) : callee.argument(keyword, position);
      },
    }
  );
}

/** Innermost first. */
export function decoratorsOf(names: Names, { facts, site }: FunctionValue | ClassValue): Decorator[] {
  return facts.decorators.flatMap((expression) => asDecorator(names, names.evaluate(expression, site)) ?? []).reverse();
}

/** The marks among decorators, under their short names. */
export function marksAmong(decorators: Decorator[]): Decorator[] {
  return decorators.flatMap((decorator) => {
    const name = /^(?:pytest\.)?mark\.([^.]+)/.exec(decorator.name)?.[1];
    return name === undefined ? [] : [{ ...decorator, name }];
  });
}

export function marksIn(names: Names, pytestmark: Value | undefined): Decorator[] {
  const values = pytestmark?.kind === "list" ? pytestmark.items : pytestmark ? [pytestmark] : [];
  return marksAmong(values.flatMap((value) => asDecorator(names, value) ?? []));
}

export function usedFixtures(marks: Decorator[]): string[] {
  return marks
    .filter((mark) => mark.name === "usefixtures")
    .flatMap((mark) => Array.from({ length: mark.argumentCount }, (_, index) => stringsOf(mark.argument("", index))))
    .flat();
}

/** The names that a `parametrize` gives values to, and those of them that go to the test instead of a fixture. */
export function parametersOf(parametrize: Pick<Decorator, "argument">): { all: string[]; direct: string[] } {
  const all = stringsOf(parametrize.argument("argnames", 0)).flatMap((text) =>
    text.split(",").map((name) => name.trim()),
  );
  const indirect = parametrize.argument("indirect", 2);
  const toFixtures = truthOf(indirect) ? all : stringsOf(indirect);
  return { all, direct: all.filter((name) => !toFixtures.includes(name)) };
}

/** The parameters that pytest fills: not `self`, and not those that `mock.patch` or hypothesis supplies. */
export function requestsOf({ facts }: FunctionValue, decorators: Decorator[], inClass: boolean): string[] {
  let names = facts.parameters.map(({ name }) => name);
  if (inClass && !decorators.some(({ name }) => name === "staticmethod")) names = names.slice(1);
  for (const { name, argument, argumentCount, keywords } of decorators) {
    const patch = /\bmock\.patch(\.object)?$/.exec(name);
    if (patch && !argument("new", patch[1] ? 2 : 1)) names = names.slice(1);
    if (name === "hypothesis.given") {
      names = names.slice(0, names.length - argumentCount).filter((parameter) => !keywords.includes(parameter));
    }
  }
  return names;
}
