// Nutter's fixtures and cases in a notebook, as agent/ferry_agent/notebook/nutter/ collects them.
import { type Lineage, lineageOf, membersOf } from "./classes";
import type { ClassValue, FunctionValue, Names } from "./names";
import { notebooksRunBy } from "./notebooks";

export interface NutterFixture {
  lineage: Lineage;
  /** In the order in which they run, each with the method that it is shown at. */
  cases: [name: string, source: FunctionValue | ClassValue][];
}

const step = /^(before|run|assertion|after)_/;
const prefixes = /^(before_)?(run_)?(assertion_)?(after_)?/;
const hook = /^(before|after)_all$/;
const shownFirst = ["assertion", "before", "run", "after"];

function isFixture({ order, external }: Lineage): boolean {
  return [...external, ...order.map(({ facts }) => facts.name)].some((name) => /(^|\.)NutterFixture$/.test(name));
}

function casesOf(names: Names, fixture: ClassValue, lineage: Lineage): NutterFixture["cases"] {
  const members = membersOf(names, lineage);
  const steps = new Map<string, Map<string | undefined, FunctionValue | ClassValue>>();
  for (const attribute of [...members.keys()].filter((key) => step.test(key) && !hook.test(key)).sort()) {
    const name = attribute.replace(prefixes, "");
    const value = members.get(attribute)?.value;
    if (hook.test(name) || (value?.kind === "constant" && value.value === null)) continue;
    const found = steps.get(name) ?? new Map<string | undefined, FunctionValue | ClassValue>();
    steps.set(name, found.set(step.exec(attribute)?.[1], value?.kind === "function" ? value : fixture));
  }
  return [...steps.keys()]
    .sort()
    .map((name) => [name, shownFirst.map((kind) => steps.get(name)?.get(kind)).find(Boolean) ?? fixture]);
}

/** By the global that holds them. One that is only a base, or that another file defines, counts if the notebook uses it. */
export function nutterFixtures(names: Names, skim: Names, notebook: string): Map<string, NutterFixture> {
  const { modules } = names;
  if (!modules.facts(notebook).cells) return new Map();
  const classes = [...skim.globalNames(notebook)].flatMap((name) => {
    const value = skim.global(notebook, name);
    return value?.kind === "class" ? [{ name, value, lineage: lineageOf(names, value) }] : [];
  });
  const all = classes.filter(({ lineage }) => isFixture(lineage));
  const bases = new Set(all.flatMap(({ lineage }) => lineage.order.slice(1).map(({ facts }) => facts)));
  const reached = new Set([notebook]);
  for (const one of reached) for (const next of notebooksRunBy(modules, one)) reached.add(next);
  const isUsed = (name: string): boolean => [...reached].some((one) => modules.facts(one).usedNames?.has(name));

  const fixtures = new Map<string, NutterFixture>();
  for (const { name, value, lineage } of all) {
    const isAlias = all.find((other) => other.value.facts === value.facts)?.name !== name;
    const isTest = !isAlias && (isUsed(name) || (value.site.module === notebook && !bases.has(value.facts)));
    fixtures.set(name, { lineage, cases: isTest ? casesOf(names, value, lineage) : [] });
  }
  return fixtures;
}
