// ferry.yaml as far as it can be read while it is being typed.
import { isAlias, isMap, isNode, isScalar, isSeq, type Node } from "yaml";
import { parseYaml, type Tree } from "../../project/configYaml";

export type Span = [start: number, end: number];
export interface Place {
  path: PropertyKey[];
  key?: Span;
  /** Only of a scalar that is not empty. */
  value?: Span;
}

function spanOf(node: unknown): Span | undefined {
  return isNode(node) && node.range && node.range[1] > node.range[0] ? [node.range[0], node.range[1]] : undefined;
}

/** Aliases share their anchor's tree, and have no places inside them. */
export function outline(text: string): { tree: Tree; places: Place[] } {
  const places: Place[] = [];
  const anchors = new Map<string, Tree>();

  function read(node: unknown, path: PropertyKey[], key?: Span): Tree {
    places.push({ path, key, value: isScalar(node) ? spanOf(node) : undefined });
    const tree = (isAlias(node) ? anchors.get(node.source) : undefined) ?? contents(node, path);
    if (isNode(node) && node.anchor) anchors.set(node.anchor, tree);
    return tree;
  }

  function contents(node: unknown, path: PropertyKey[]): Tree {
    if (isSeq<Node>(node)) {
      const filled = node.items.filter(spanOf);
      return { kind: "list", line: 0, items: filled.map((item, index) => read(item, [...path, index])) };
    }
    if (!isMap(node)) {
      const typed = isScalar(node) ? (node.source ?? "") : "";
      return { kind: "scalar", line: 0, text: typed, readings: [typed] };
    }
    const entries = new Map<string, Tree>();
    for (const { key, value } of node.items) {
      const name = isScalar(key) ? (key.source ?? "") : "";
      entries.set(name, read(value, [...path, name], spanOf(key)));
    }
    const merged = entries.get("<<");
    for (const base of merged?.kind === "list" ? merged.items : [merged]) {
      if (base?.kind === "map")
        for (const [name, value] of base.entries) if (!entries.has(name)) entries.set(name, value);
    }
    return { kind: "map", line: 0, entries };
  }

  return { tree: read(parseYaml(text).contents, []), places };
}

export const samePath = (one: PropertyKey[], other: PropertyKey[]): boolean =>
  one.length === other.length && one.every((key, index) => key === other[index]);
