// Follows names through assignments and imports to what they stand for.
import type { Modules } from "./modules";
import { type Call, type Expression, unknown } from "./python/expression";
import type { Binding, ClassFacts, FunctionFacts, ModuleFacts, StarImport } from "./python/facts";

/** Where an expression stands. It sees what was bound before `line`. */
export interface Site {
  module: string;
  line: number;
  inClass?: ClassFacts;
  /** The `%run` line by which this notebook was reached. */
  caller?: Site;
}

export interface FunctionValue {
  kind: "function";
  facts: FunctionFacts;
  site: Site;
}

export interface ClassValue {
  kind: "class";
  facts: ClassFacts;
  site: Site;
}

export type Value =
  | FunctionValue
  | ClassValue
  | { kind: "module"; module: string }
  /** From outside the project, by its full dotted name. */
  | { kind: "external"; name: string }
  | { kind: "call"; call: Call; site: Site }
  | { kind: "list"; items: Value[] }
  | Extract<Expression, { kind: "constant" | "string" | "unknown" }>;

const nothing: Value = { kind: "unknown" };
const maxDepth = 60;

export class Names {
  /** Lookups under way, so that circular imports end. */
  private readonly pending = new Set<string>();
  /** How often a lookup was cut short. What was found meanwhile depends on who asked, and is not kept. */
  private cuts = 0;
  /** The globals of modules with `import *`, which take a search. An index lasts only until an imported module changes. */
  private readonly globals = new Map<string, { facts: ModuleFacts; values: Map<string, Value | undefined> }>();
  /** Each module's `__all__`, where it is a literal. */
  private readonly exported = new Map<string, Set<string> | undefined>();

  /** With `skim`, modules that say nothing of tests are taken as external, which spares parsing the code under test. */
  constructor(
    readonly modules: Modules,
    private readonly skim: boolean,
  ) {}

  evaluate(expression: Expression = unknown, site: Site): Value {
    switch (expression.kind) {
      case "name": {
        const [first = "", ...rest] = expression.parts;
        const start = this.lookUp(first, site) ?? { kind: "external", name: first };
        return rest.reduce<Value>((value, name) => this.attribute(value, name), start);
      }
      case "call":
        return { kind: "call", call: expression, site };
      case "list":
        return { kind: "list", items: expression.items.map((item) => this.evaluate(item, site)) };
      case "sum": {
        const terms = expression.terms.map((term) => this.evaluate(term, site));
        const texts = terms.flatMap((term) => (term.kind === "string" ? [term] : []));
        if (texts[0] && texts.length === terms.length)
          return { ...texts[0], value: texts.map(({ value }) => value).join("") };
        if (!terms.some((term) => term.kind === "list")) return nothing;
        return { kind: "list", items: terms.flatMap((term) => (term.kind === "list" ? term.items : [nothing])) };
      }
      default:
        return expression;
    }
  }

  /** A module's global once the module has run. */
  global(module: string, name: string): Value | undefined {
    const facts = this.modules.facts(module);
    if (facts.starImports.length === 0) return this.lookUp(name, { module, line: Infinity });
    let known = this.globals.get(module);
    if (known?.facts !== facts) this.globals.set(module, (known = { facts, values: new Map() }));
    if (known.values.has(name)) return known.values.get(name);
    const cuts = this.cuts;
    const value = this.lookUp(name, { module, line: Infinity });
    if (cuts === this.cuts) known.values.set(name, value);
    return value;
  }

  /** A name bound in the body of this very class. */
  own({ facts, site }: ClassValue, name: string): Value | undefined {
    const binding = facts.scope.get(name)?.at(-1);
    return binding && this.bound(binding, { ...site, line: binding.line, inClass: facts });
  }

  /** Every global name of a module, those from `import *` first. Some may have been deleted since. */
  globalNames(module: string, seen = new Set<string>()): Set<string> {
    const { scope, starImports } = this.modules.facts(module);
    const names = new Set<string>();
    seen.add(module);
    for (const star of starImports) {
      const source = star.run ? this.modules.sourceOf(star, module) : this.open(star.module, module);
      if (source === undefined || seen.has(source)) continue;
      for (const name of this.globalNames(source, seen)) if (star.run ?? this.exports(source, name)) names.add(name);
    }
    for (const name of scope.keys()) names.add(name);
    return names;
  }

  private exports(module: string, name: string): boolean {
    if (!this.exported.has(module)) {
      this.exported.set(module, undefined);
      const all = this.modules.facts(module).scope.has("__all__") ? this.global(module, "__all__") : undefined;
      const isLiteral = all?.kind === "list" && all.items.every((item) => item.kind === "string");
      if (isLiteral) this.exported.set(module, new Set(stringsOf(all)));
    }
    return this.exported.get(module)?.has(name) ?? !name.startsWith("_");
  }

  private open(name: string, importer: string): string | undefined {
    const module = this.modules.find(name, importer);
    return module !== undefined && (!this.skim || this.modules.mayConcernTests(module)) ? module : undefined;
  }

  private lookUp(name: string, site: Site): Value | undefined {
    return this.lookUpHere(name, site) ?? (site.caller && this.lookUp(name, site.caller));
  }

  /** What a `*` or a `%run` that stands at `site` binds to the name. */
  private brought(name: string, star: StarImport, site: Site): Value | undefined {
    if (star.run) {
      const module = this.modules.sourceOf(star, site.module);
      return module === undefined ? undefined : this.lookUpHere(name, { module, line: Infinity, caller: site });
    }
    const source = this.open(star.module, site.module);
    return source !== undefined && this.exports(source, name) ? this.global(source, name) : undefined;
  }

  private lookUpHere(name: string, site: Site): Value | undefined {
    const { module, line, inClass, caller } = site;
    const before = (binding: { line: number }): boolean => binding.line < line;
    const member = inClass?.scope.get(name)?.findLast(before);
    if (member) return this.bound(member, { module, line: member.line, inClass, caller });
    const { scope, starImports } = this.modules.facts(module);
    const binding = scope.get(name)?.findLast(before);
    if (!binding && starImports.length === 0) return undefined;
    const key = `${module}\0${name}\0${line}`;
    if (this.pending.has(key) || this.pending.size > maxDepth) {
      this.cuts++;
      return undefined;
    }
    this.pending.add(key);
    try {
      for (const star of starImports.toReversed()) {
        if (!before(star) || star.line < (binding?.line ?? 0)) continue;
        const value = this.brought(name, star, { module, line: star.line, caller });
        if (value) return value;
      }
      return binding && this.bound(binding, { module, line: binding.line, caller });
    } finally {
      this.pending.delete(key);
    }
  }

  private bound(binding: Binding, site: Site): Value | undefined {
    switch (binding.kind) {
      case "function":
        return { kind: "function", facts: binding, site };
      case "class":
        return { kind: "class", facts: binding, site };
      case "value":
        return this.evaluate(binding.value, site);
      case "deleted":
        return undefined;
      case "import": {
        const module = this.open(binding.module, site.module);
        const whole: Value =
          module === undefined ? { kind: "external", name: binding.module } : { kind: "module", module };
        return binding.member === undefined ? whole : this.attribute(whole, binding.member);
      }
    }
  }

  private attribute(value: Value, name: string): Value {
    if (value.kind === "external") return { kind: "external", name: `${value.name}.${name}` };
    if (value.kind === "class") return this.own(value, name) ?? nothing;
    if (value.kind !== "module") return nothing;
    const member =
      this.skim && !this.modules.mayConcernTests(value.module) ? undefined : this.global(value.module, name);
    if (member) return member;
    const module = this.modules.submodule(value.module, name);
    return module === undefined ? { kind: "external", name } : { kind: "module", module };
  }
}

/** The known strings of a list, or the one string. */
export function stringsOf(value: Value | undefined): string[] {
  if (value?.kind === "string") return [value.value];
  return value?.kind === "list" ? value.items.flatMap((item) => (item.kind === "string" ? [item.value] : [])) : [];
}

/** Undefined when it cannot be known. */
export function truthOf(value: Value | undefined): boolean | undefined {
  return value?.kind === "constant" ? Boolean(value.value) : undefined;
}
