// The fixtures and options that a file defines, in the form that pytest's collection reports them.
import type { Fixture, Option } from "../protocol/events";
import { ownFixtures } from "./fixtures";
import { type Names, stringsOf, truthOf, type Value } from "./names";
import type { Call } from "./python/expression";

/** As Python's `inspect.cleandoc`. */
export function cleanDoc(doc: string): string {
  const [first = "", ...rest] = doc.split("\n");
  const margin = rest.reduce((least, line) => (line.trim() ? Math.min(least, line.search(/\S/)) : least), Infinity);
  return [first, ...rest.map((line) => line.slice(margin))].join("\n").trim();
}

export function fixturesDefinedIn(names: Names, module: string, file: string): Fixture[] {
  return ownFixtures(names, module)
    .sort((a, b) => a.source.facts.line - b.source.facts.line)
    .map(({ name, scope, autouse, needs, source: { facts } }) => ({
      name,
      file,
      line: facts.line,
      scope,
      autouse,
      doc: cleanDoc(facts.doc),
      needs,
    }));
}

/** What only running the code would tell is null. */
function jsonOf(value: Value): Option["default"] {
  if (value.kind === "list") return value.items.map(jsonOf);
  return value.kind === "constant" || value.kind === "string" ? value.value : null;
}

function readOption(
  names: Names,
  module: string,
  method: string,
  call: Call,
): Omit<Option, "file" | "line"> | undefined {
  const site = { module, line: Infinity };
  const isIni = method === "addini";
  const argument = (keyword: string, position: number): Value | undefined => {
    const expression = call.keywords[keyword] ?? (isIni ? call.args[position] : undefined);
    return expression && names.evaluate(expression, site);
  };
  const text = (keyword: string, position = -1): string | undefined => stringsOf(argument(keyword, position))[0];
  const spellings = isIni
    ? stringsOf(argument("name", 0))
    : call.args.flatMap((arg) => stringsOf(names.evaluate(arg, site)));
  const name = spellings.find((spelling) => spelling.startsWith("--")) ?? spellings[0];
  if (name === undefined) return undefined;
  const action = isIni ? "ini" : (text("action") ?? "store");
  const [given, choices, converter] = [argument("default", 3), argument("choices", -1), call.keywords.type];
  const type = !isIni && converter?.kind === "name" ? converter.parts.at(-1) : text("type", 2);
  const nargs = isIni ? undefined : argument("nargs", -1);
  const words = nargs && jsonOf(nargs);
  const isKnownList =
    choices?.kind === "list" && choices.items.every(({ kind }) => kind === "string" || kind === "constant");
  return {
    name,
    aliases: spellings.filter((spelling) => spelling !== name),
    dest: isIni ? name : (text("dest") ?? name.replace(/^-+/, "").replaceAll("-", "_")),
    help: text("help", 1) ?? "",
    default: given ? jsonOf(given) : action === "store_true" ? false : action === "store_false" ? true : null,
    choices: isKnownList ? choices.items.map(jsonOf) : null,
    required: truthOf(argument("required", -1)) ?? false,
    action,
    ...(type !== undefined && { type }),
    ...((typeof words === "string" || typeof words === "number") && { nargs: words }),
  };
}

/** The module of a `pytest_addoption`, and those that it imports which declare options on its behalf. */
export function optionSources(names: Names, module: string): string[] {
  const imported = [...names.modules.facts(module).scope].flatMap(([name, bindings]) => {
    const value = bindings.at(-1)?.kind === "import" ? names.global(module, name) : undefined;
    return value?.kind === "function" ? [value.site.module] : value?.kind === "module" ? [value.module] : [];
  });
  const declares = (source: string): boolean =>
    source.endsWith(".py") && names.modules.facts(source).hookCalls.some(({ method }) => method !== "parametrize");
  return [module, ...imported.filter(declares)];
}

export function optionsDefinedIn(names: Names, module: string, file: string): Option[] {
  return names.modules.facts(module).hookCalls.flatMap(({ method, line, call }) => {
    const option = method === "parametrize" ? undefined : readOption(names, module, method, call);
    return option ? [{ ...option, file, line }] : [];
  });
}
