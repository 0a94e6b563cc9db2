// The part of a lock file that the chosen requirements reach.
import path from "node:path";
import { satisfies } from "@renovatebot/pep440";
import type { Edge, Lock, Locked } from "./lockFile";
import type { Need, Reading } from "./need";
import { anyOf } from "./requirement";

const allows = (specifier: string, { version }: Locked): boolean =>
  !specifier || !version || satisfies(version, specifier, { prereleases: true });
const fits = (need: Need, locked: Locked): boolean =>
  (need.alternatives ?? [need.specifier]).some((one) => allows(one, locked));

function closure(named: (name: string) => Locked[], edges: Edge[]): Set<Locked> {
  const reached = new Set<Locked>();
  const followed = new Set<Edge[]>([edges]);
  // A set's iterator also visits what is added on the way.
  for (const list of followed) {
    for (const edge of list) {
      for (const locked of named(edge.name)) {
        if (edge.version && locked.version && edge.version !== locked.version) continue;
        reached.add(locked);
        followed.add(locked.dependencies);
        for (const extra of edge.extras) followed.add(locked.extras.get(extra) ?? []);
      }
    }
  }
  return reached;
}

/** Several versions of a package are pinned only where markers tell them apart. */
function pinsOf(name: string, versions: Locked[], needs: Need[]): Need[] {
  const pin = ({ version = "" }: Locked, marker?: string): Need => ({
    name,
    extras: [],
    specifier: `==${version}`,
    marker,
  });
  if (versions.some((locked) => !locked.version)) return [];
  const [first] = versions;
  if (first && versions.every((locked) => locked.version === first.version)) return [pin(first)];
  const markers = versions.map((locked) => {
    if (locked.markers.length > 0 && !locked.markers.some((marker) => /\bextra\b/.test(marker))) return locked.markers;
    return needs.filter((need) => need.name === name && fits(need, locked)).map((need) => need.marker ?? "");
  });
  const all = markers.flatMap((list) => [...new Set(list)]);
  if (all.includes("") || new Set(all).size < all.length) return [];
  return versions.flatMap((locked, index) => (markers[index]?.length ? [pin(locked, anyOf(markers[index]))] : []));
}

/**
 * Adds the lock's pins to the constraints, and gives the needs at their locked commits.
 * `declared` are the needs that the lock should know; `overridden` are packages whose locked version another may forbid.
 */
export function applyLock(reading: Reading, lock: Lock, needs: Need[], declared: Need[], overridden: string[]): Need[] {
  const byName = new Map<string, Locked[]>();
  for (const locked of lock.packages) byName.set(locked.name, [...(byName.get(locked.name) ?? []), locked]);
  const named = (name: string): Locked[] => byName.get(name) ?? [];
  const isMet = (need: Need): boolean =>
    named(need.name).some((locked) => (need.url ? !locked.version : fits(need, locked)));

  // A need whose marker never holds for the project is rightly absent from the lock.
  const wanted = [...needs, ...reading.constraints];
  const isExcused = (need: Need): boolean =>
    need.marker !== undefined && wanted.some((other) => other.name === need.name && isMet(other));
  const conflicting = wanted.filter((need) => byName.has(need.name) && !isMet(need) && !isExcused(need));
  const absent = declared.filter((need) => need.name && !need.marker && !byName.has(need.name));
  const stale = [...new Set([...conflicting, ...absent].map((need) => need.name))];
  if (stale.length > 0) {
    const command = `${path.basename(lock.file, ".lock")} lock`;
    reading.notes.add(
      `${reading.files.nameOf(lock.file)} does not match the requirements on ${stale.join(", ")}, so it does not pin those. Run "${command}".`,
    );
  }

  const loose = new Set([...overridden, ...[...closure(named, conflicting)].map((locked) => locked.name)]);
  const edges = needs.flatMap((need) =>
    named(need.name)
      .filter((locked) => fits(need, locked))
      .map(({ version }) => ({ ...need, version })),
  );
  const reached = [...closure(named, edges)];
  for (const name of new Set(reached.map((locked) => locked.name))) {
    if (!loose.has(name))
      reading.constraints.push(
        ...pinsOf(
          name,
          named(name).filter((locked) => reached.includes(locked)),
          needs,
        ),
      );
  }
  reading.sources.add(lock.file);

  return needs.map((need) => {
    const [locked, ...others] = named(need.name);
    if (!locked || others.length > 0) return need;
    const side = need.alternatives?.findLast((one) => allows(one, locked));
    if (side !== undefined) return { ...need, specifier: side, alternatives: undefined };
    return need.url && locked.commitUrl && isLockedAs(need.url, locked)
      ? { ...need, url: withLogin(locked.commitUrl, need.url) }
      : need;
  });
}

/** The commit holds only while the requirement asks for the repository and revision that were locked. */
function isLockedAs(url: string, { askedUrl }: Locked): boolean {
  const plain = (text = ""): string =>
    text
      .replace(/#.*/, "")
      .replace(/:\/\/[^/]*@/, "://")
      .replace(/@HEAD$/, "")
      .replace(/\.git(?=@|$)/, "");
  return plain(url) === plain(askedUrl);
}

/** Lock files leave credentials out. */
function withLogin(url: string, like: string): string {
  const login = /:\/\/[^/]*@/.exec(like)?.[0];
  return login ? url.replace(/:\/\/([^/]*@)?/, () => login) : url;
}
