// Python's inheritance, for classes that were only parsed.
import { decoratorsOf } from "./decorators";
import type { ClassValue, Names, Value } from "./names";
import type { ClassFacts } from "./python/facts";

export interface Lineage {
  /** The class and its bases in the project, in method resolution order. */
  order: ClassValue[];
  /** The names of bases and metaclasses from outside the project. */
  external: string[];
}

export interface Member {
  value: Value;
  owner: ClassValue;
}

/** C3 linearisation. Where Python would refuse the bases, the first in line is taken. */
function linearise(lists: ClassValue[][]): ClassValue[] {
  const order: ClassValue[] = [];
  for (;;) {
    const heads = lists.flatMap((list) => list.slice(0, 1));
    const isFree = (head: ClassValue): boolean =>
      lists.every((list) => list.findIndex(({ facts }) => facts === head.facts) <= 0);
    const next = heads.find(isFree) ?? heads[0];
    if (!next) return order;
    order.push(next);
    lists = lists.map((list) => list.filter(({ facts }) => facts !== next.facts));
  }
}

export function lineageOf(names: Names, value: ClassValue, below: ClassFacts[] = []): Lineage {
  const { facts, site } = value;
  const bases = facts.bases.map((base) => names.evaluate(base, site));
  const parents = bases.filter((base) => base.kind === "class").filter((base) => !below.includes(base.facts));
  const lineages = parents.map((parent) => lineageOf(names, parent, [...below, facts]));
  const outside = [...bases, names.evaluate(facts.metaclass, site)].filter((base) => base.kind === "external");
  return {
    order: [value, ...linearise([...lineages.map(({ order }) => order), parents])],
    external: [...outside.map(({ name }) => name), ...lineages.flatMap(({ external }) => external)],
  };
}

/** Every attribute, as the nearest class defines it. Those of bases come first, as pytest lists them. */
export function membersOf(names: Names, { order }: Lineage): Map<string, Member> {
  const members = new Map<string, Member>();
  for (const owner of order.toReversed()) {
    for (const name of owner.facts.scope.keys()) {
      const value = names.own(owner, name);
      if (!value) continue;
      members.delete(name);
      members.set(name, { value, owner });
    }
  }
  return members;
}

/** Frameworks name their subclasses of `unittest.TestCase` alike: `APITestCase`, `absltest.TestCase`. */
export function isUnittest({ external }: Lineage): boolean {
  return external.some((name) => name.endsWith("TestCase"));
}

export function isAbstract(names: Names, lineage: Lineage, members: Map<string, Member>): boolean {
  if (!lineage.external.some((name) => /(^|\.)(ABC|ABCMeta|Protocol)$/.test(name))) return false;
  return [...members.values()].some(
    ({ value }) =>
      value.kind === "function" && decoratorsOf(names, value).some(({ name }) => name.startsWith("abc.abstract")),
  );
}

const writesConstructor = /(^|\.)dataclass$|^attrs?\.(s|attrs|define|frozen|mutable)$/;

export function hasConstructor(names: Names, { order }: Lineage, members: Map<string, Member>): boolean {
  if (members.has("__init__") || members.has("__new__")) return true;
  return order.some((owner) =>
    decoratorsOf(names, owner).some(({ name, keywords }) => writesConstructor.test(name) && !keywords.includes("init")),
  );
}
