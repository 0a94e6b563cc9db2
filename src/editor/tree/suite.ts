// What is known about one workspace folder's tests. It imports nothing of the editor.
import { mergeFile } from "../../discovery/merge";
import type { StaticFile } from "../../discovery/staticFile";
import { folderOf, isWithin } from "../../project/paths";
import type { PytestRoot } from "../../project/roots";
import type { CollectionError, TestNode } from "../../protocol/events";
import { reachOf } from "../../run/reach";
import type { Collection } from "../../run/updates";

/** One file as the tree shows it. */
export interface FileView {
  nodes: TestNode[];
  error?: CollectionError;
  /** Quiet words beside its name. */
  note?: string;
}

interface FileState {
  parsed?: StaticFile;
  /** What parsing gave for the text on disk, which is the text that pytest sees. */
  saved: readonly TestNode[];
  collected?: { nodes: readonly TestNode[]; parsedThen: readonly TestNode[]; remote: boolean };
  error?: CollectionError;
  skipped?: string;
}

/** A `listing` looks at everything in its scope on this machine; a run may look at less, or elsewhere. */
export type Origin = "listing" | "local run" | "remote run";

/** Methods that change it return the files whose view may have changed. */
export class Suite {
  roots: PytestRoot[] = [];
  private readonly files = new Map<string, FileState>();
  private readonly unsaved = new Set<string>();

  get isEmpty(): boolean {
    return this.files.size === 0;
  }

  parsed(file: string): StaticFile | undefined {
    return this.files.get(file)?.parsed;
  }

  holdsTests(file: string): boolean {
    const state = this.files.get(file);
    return state?.parsed?.isTestFile === true || state?.collected !== undefined;
  }

  setParsed(parsed: StaticFile): void {
    const state = this.state(parsed.file);
    state.parsed = parsed;
    if (!this.unsaved.has(parsed.file)) state.saved = parsed.nodes;
  }

  setUnsaved(file: string, unsaved: boolean): void {
    if (unsaved) this.unsaved.add(file);
    else if (this.unsaved.delete(file)) {
      const state = this.files.get(file);
      if (state?.parsed) state.saved = state.parsed.nodes;
    }
  }

  /** Forgets a file, or a folder with all below it. */
  remove(place: string): string[] {
    const gone = this.files.has(place) && place.endsWith(".py") ? [place] : this.below(place);
    for (const file of gone) this.files.delete(file);
    return gone;
  }

  applyCollection(collection: Collection, origin: Origin): string[] {
    const changed = new Set<string>();
    const change = (file: string, found: Partial<FileState>): void => {
      Object.assign(this.state(file), { error: undefined, skipped: undefined }, found);
      changed.add(file);
    };
    const remote = origin === "remote run";
    const scope = new Set(collection.scope);
    const failed = new Set(collection.errors.map(({ file }) => file));
    const blocked = new Set(collection.errors.map(reachOf));
    const cutShort = collection.files.size === 0 && failed.size > 0;

    for (const [file, state] of origin === "listing" ? this.files : []) {
      if (collection.files.has(file) || failed.has(file) || !this.owns(collection.root, file)) continue;
      if (!liesIn(file, scope)) continue;
      // Silence about a file means "no tests" only if pytest got to it. A target may see tests that this machine hides.
      const unknown = cutShort || liesIn(file, blocked) || collection.skipped.has(file) || state.collected?.remote;
      const none = state.parsed?.isTestFile ? { nodes: [], parsedThen: state.saved, remote } : undefined;
      change(file, unknown ? {} : { collected: none });
    }
    for (const [file, nodes] of collection.files) {
      change(file, { collected: { nodes, parsedThen: this.state(file).saved, remote } });
    }
    for (const [file, skipped] of collection.skipped) change(file, { skipped });
    for (const error of collection.errors) change(error.file, { error });
    return [...changed];
  }

  /** From a run of code that has changed since. They stand in only where pytest has listed nothing newer. */
  applyOutdated(files: Map<string, TestNode[]>): string[] {
    const unlisted = [...files].filter(([file]) => !this.files.get(file)?.collected);
    for (const [file, nodes] of unlisted) this.state(file).collected = { nodes, parsedThen: [], remote: true };
    return unlisted.map(([file]) => file);
  }

  view(file: string): FileView | undefined {
    const state = this.files.get(file);
    if (!state) return undefined;
    const { parsed, collected, error, skipped } = state;
    const now = parsed?.nodes ?? [];
    const trusted = collected && (collected.nodes.length > 0 || (!error && skipped === undefined));
    const current = !error && sameTests(now, collected?.parsedThen ?? []);
    const nodes = mergeFile(now, trusted ? { ...collected, current } : undefined);
    if (error?.missingModule) return nodes.length > 0 ? { nodes, note: `needs ${error.missingModule}` } : undefined;
    // A half-typed file is no news to the one who is typing it.
    const shown = error ?? (collected || this.unsaved.has(file) ? undefined : parsed?.errors[0]);
    if (nodes.length === 0 && !shown) return undefined;
    return { nodes, error: shown, note: skipped === undefined ? undefined : `skipped: ${skipped}` };
  }

  errors(): CollectionError[] {
    return [...this.files.values()].flatMap(({ error }) => error ?? []);
  }

  /** The test files that inherit tests from this one. */
  heirsOf(file: string): string[] {
    const heirs = [...this.files].filter(([, { saved }]) => saved.some(({ definedIn }) => definedIn === file));
    return heirs.map(([heir]) => heir);
  }

  /** The known files in a folder. */
  below(place: string): string[] {
    return [...this.files.keys()].filter((file) => isWithin(file, place));
  }

  private owns(root: PytestRoot, file: string): boolean {
    const deeper = this.roots.some(({ dir }) => dir.length > root.dir.length && isWithin(file, dir));
    return isWithin(file, root.dir) && !deeper;
  }

  private state(file: string): FileState {
    const state = this.files.get(file) ?? { saved: [] };
    this.files.set(file, state);
    return state;
  }
}

/** The nearest of `places` that is the file itself or a folder above it. */
export function nearest(file: string, places: { has(place: string): boolean }): string | undefined {
  for (let place = file; ; place = folderOf(place)) {
    if (places.has(place)) return place;
    if (place === "") return undefined;
  }
}

function liesIn(file: string, places: Set<string>): boolean {
  return nearest(file, places) !== undefined;
}

function sameTests(a: readonly TestNode[], b: readonly TestNode[]): boolean {
  const same = (node: TestNode, index: number): boolean => node.id === b[index]?.id && node.kind === b[index].kind;
  return a === b || (a.length === b.length && a.every(same));
}
