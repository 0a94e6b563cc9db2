// Works out one list of tests from what the shards collected, and where their collections differ.
import type { CollectionError, ShardView, TestNode } from "../../protocol/events";
import { functionsOfCases } from "../../protocol/nodes";

/** What one shard has collected. */
export interface Findings {
  shard: number;
  files: Map<string, TestNode[]>;
  errors: CollectionError[];
  skipped: Map<string, string>;
  /** Its own tests. */
  planned: string[];
  /** The other shards' tests, by owner. */
  roster: Map<number, string[]>;
  unmatched: string[];
  view: ShardView | undefined;
}

/** What a shard's findings change. */
export interface News extends Pick<Findings, "files" | "errors" | "skipped" | "planned" | "unmatched"> {
  /** Announced ids that cases with other ids have replaced, as happens to ids that hold a random value. */
  withdrawn: string[];
  /** Announced tests of this shard that it did not collect. */
  lacking: string[];
  /** Tests of this shard that are announced as another's. */
  doubled: string[];
}

export function append<Key, Value>(lists: Map<Key, Value[]>, key: Key, value: Value): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}

export class Census {
  /** The announced tests of each shard. */
  readonly shares = new Map<number, string[]>();
  private readonly announced = new Set<string>();
  private readonly files = new Map<string, TestNode[]>();
  private readonly functions = new Map<string, string>();
  private readonly said = new Set<string>();
  /** Later witnesses that saw tests which the first did not. */
  private readonly dissenters: Findings[] = [];
  private first: Findings | undefined;

  /** If there is a witness, it must come first. */
  add(found: Findings): News {
    const isFirst = !this.first;
    const { view } = (this.first ??= found);
    if (found.view?.witness && found.view.digest !== view?.digest) this.dissenters.push(found);
    const own = new Set(found.planned);
    const expected = this.shares.get(found.shard) ?? [];
    const known = new Set(expected);
    const fresh = [...own].filter((id) => !known.has(id));
    const gone = [...known].filter((id) => !own.has(id));
    if (isFirst || fresh.length) this.noteFunctions(found);
    const [withdrawn, lacking] = this.pair(gone, fresh);
    for (const id of withdrawn) this.announced.delete(id);
    const doubled = fresh.filter((id) => this.announced.has(id));
    this.shares.set(found.shard, found.planned);
    if (isFirst) for (const [owner, ids] of found.roster) this.shares.set(owner, ids);
    const planned = this.announce(isFirst ? [...this.shares.values()].flat() : fresh);
    if (isFirst) for (const [file, nodes] of found.files) this.files.set(file, nodes);
    const isNew = (key: string): boolean => !this.said.has(key);
    // A message can hold an address or a host's path, so the file alone says whether an error is known.
    const errors = found.errors.filter(({ file }) => isNew(`error ${file}`));
    const skipped = [...found.skipped].filter(([file]) => isNew(`skip ${file}`) && !this.files.has(file));
    const unmatched = found.unmatched.filter((word) => isNew(`word ${word}`));
    for (const { file } of errors) this.said.add(`error ${file}`);
    for (const [file] of skipped) this.said.add(`skip ${file}`);
    for (const word of unmatched) this.said.add(`word ${word}`);
    const files = isFirst ? found.files : this.amend(found, planned, withdrawn);
    return { files, errors, skipped: new Map(skipped), planned, unmatched, withdrawn, lacking, doubled };
  }

  /** Once all is collected: the tests that only a later witness saw, and so nobody runs. */
  *overlooked(): Generator<{ witness: number; owner: number; news: News }> {
    for (const found of this.dissenters) {
      this.noteFunctions(found);
      for (const [owner, ids] of found.roster) {
        const seen = new Set(ids);
        const share = this.shares.get(owner) ?? [];
        const unknown = ids.filter((id) => !this.announced.has(id));
        const [, lacking] = this.pair(
          unknown,
          share.filter((id) => !seen.has(id)),
        );
        if (lacking.length === 0) continue;
        this.shares.set(owner, share.concat(lacking));
        const planned = this.announce(lacking);
        const files = this.amend(found, planned, []);
        const news = {
          files,
          errors: [],
          skipped: new Map(),
          planned,
          unmatched: [],
          withdrawn: [],
          lacking,
          doubled: [],
        };
        yield { witness: found.shard, owner, news };
      }
    }
  }

  private noteFunctions({ files }: Findings): void {
    for (const nodes of files.values()) for (const [id, of] of functionsOfCases(nodes)) this.functions.set(id, of);
  }

  private announce(ids: string[]): string[] {
    return ids.filter((id) => !this.announced.has(id) && this.announced.add(id));
  }

  /** Parts `ids` into those that a case of the same function among `others` stands for, and the rest. */
  private pair(ids: string[], others: string[]): [string[], string[]] {
    const spare = new Map<string, string[]>();
    for (const id of others) append(spare, this.functions.get(id) ?? id, id);
    const parts: [string[], string[]] = [[], []];
    for (const id of ids) parts[spare.get(this.functions.get(id) ?? id)?.pop() === undefined ? 1 : 0].push(id);
    return parts;
  }

  /** The files that hold a newly planned test, each with all its nodes. */
  private amend(found: Findings, planned: string[], withdrawn: string[]): Map<string, TestNode[]> {
    const [fresh, gone] = [new Set(planned), new Set(withdrawn)];
    const changed = new Map<string, TestNode[]>();
    for (const [file, nodes] of fresh.size ? found.files : []) {
      if (!nodes.some(({ id }) => fresh.has(id))) continue;
      const kept = (this.files.get(file) ?? []).filter(({ id }) => !gone.has(id));
      const present = new Set(kept.map(({ id }) => id));
      const all = kept.concat(nodes.filter(({ id, kind }) => !present.has(id) && (kind !== "test" || fresh.has(id))));
      this.files.set(file, all);
      changed.set(file, all);
    }
    return changed;
  }
}
