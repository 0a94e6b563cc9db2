import type * as vscode from "vscode";
import type { Selection, Selector } from "../../protocol/job";
import type { Entry, Items } from "../tree/items";

/** The part of a request that lies in one folder. */
export class Chosen {
  /** The outermost included items. */
  private readonly included: vscode.TestItem[];
  private readonly excluded: Set<vscode.TestItem>;

  constructor(
    private readonly items: Items,
    request: vscode.TestRunRequest,
  ) {
    const isOwn = (item: vscode.TestItem): boolean => items.selector(item) !== undefined;
    const everything = items.top.children.size > 0 || items.top.error ? [items.top] : [];
    const included = new Set((request.include ?? everything).filter(isOwn));
    this.excluded = new Set(request.exclude?.filter(isOwn));
    this.included = [...included].filter((item) => !isUnder(item.parent, included) && !isUnder(item, this.excluded));
  }

  get isEmpty(): boolean {
    return this.included.length === 0;
  }

  get selection(): Selection {
    const selectors = (items: Iterable<vscode.TestItem>): Selector[] =>
      [...items].flatMap((item) => this.items.selector(item) ?? []);
    // With no paths, pytest follows `testpaths`.
    const include = this.included.includes(this.items.top) ? [] : selectors(this.included);
    return { include, exclude: selectors(this.excluded), words: [] };
  }

  /** The chosen tests as the tree has them now. A function counts as one until its cases are known. */
  *tests(): Generator<Entry> {
    const stack = this.included.toReversed();
    for (let item = stack.pop(); item; item = stack.pop()) {
      if (this.excluded.has(item)) continue;
      const id = this.items.selector(item)?.id;
      const entry = id === undefined ? undefined : this.items.entry(id);
      if (entry && entry.item.children.size === 0 && entry.node.kind !== "class") yield entry;
      for (const [, child] of [...item.children].reverse()) stack.push(child);
    }
  }
}

function isUnder(item: vscode.TestItem | undefined, others: Set<vscode.TestItem>): boolean {
  return item !== undefined && (others.has(item) || isUnder(item.parent, others));
}
