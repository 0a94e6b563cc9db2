// Combines what parsing found with what pytest collected.
import type { TestNode } from "../protocol/events";

/** The last successful collection of one file, on any target. */
export interface Collected {
  /** Empty when pytest looked at the file and found no test. */
  nodes: readonly TestNode[];
  /** What parsing gave for the text that pytest saw. It tells a generated test from one that was deleted since. */
  parsedThen: readonly TestNode[];
  /** False once the file was edited, or a later collection of it failed. */
  current: boolean;
}

/** One file's nodes, parents first. Without `collected`, as when collection has only ever failed, parsing decides. */
export function mergeFile(parsed: readonly TestNode[], collected: Collected | undefined): TestNode[] {
  if (!collected) return [...parsed];
  const now = byId(parsed);
  if (collected.current) return collected.nodes.map((node) => placed(node, now));

  const then = byId(collected.parsedThen);
  const known = byId(collected.nodes);
  const merged = new Map<string, TestNode>();
  for (const node of parsed) {
    // Hooks such as pytest_generate_tests add cases that parsing cannot see.
    const hasHiddenCases = known.get(node.id)?.kind === "function" && then.get(node.id)?.kind !== "function";
    merged.set(node.id, node.kind === "test" && hasHiddenCases ? { ...node, kind: "function" } : node);
  }
  for (const node of collected.nodes) {
    if (merged.has(node.id) || then.has(node.id)) continue;
    const parent = node.parent === undefined ? undefined : merged.get(node.parent);
    if (node.parent !== undefined && (!parent || parent.kind === "test")) continue;
    merged.set(node.id, parent?.kind === "function" ? at(node, parent) : node);
  }
  return [...merged.values()];
}

function byId(nodes: readonly TestNode[]): Map<string, TestNode> {
  return new Map(nodes.map((node) => [node.id, node]));
}

/** pytest loses the place of a test behind some decorators; parsing does not. */
function placed(node: TestNode, parsed: Map<string, TestNode>): TestNode {
  const parent = node.parent === undefined ? undefined : parsed.get(node.parent);
  const source = parsed.get(node.id) ?? (parent?.kind === "class" ? undefined : parent);
  return source ? at(node, source) : node;
}

function at(node: TestNode, source: TestNode): TestNode {
  if (node.line === source.line && node.definedIn === source.definedIn) return node;
  const { definedIn, ...rest } = node;
  return { ...rest, line: source.line, ...(source.definedIn !== undefined && { definedIn: source.definedIn }) };
}

interface Definition {
  name: string;
  file?: string;
  line?: number;
  plugin?: string;
}

/**
 * Fixtures or options, with pytest's values on parsing's lines. Classes of one file may repeat a name, so those pair up
 * in order. Leave out of `collected` the definitions of files that were edited since.
 */
export function mergeDefinitions<T extends Definition>(parsed: readonly T[], collected: readonly T[]): T[] {
  const keyOf = (item: T): string => JSON.stringify([item.name, item.file ?? null, item.file ? null : item.plugin]);
  const waiting = new Map<string, T[]>();
  for (const item of [...collected].sort((a, b) => (a.line ?? 0) - (b.line ?? 0))) {
    const same = waiting.get(keyOf(item)) ?? [];
    if (same.at(-1)?.line !== item.line || same.length === 0) same.push(item);
    waiting.set(keyOf(item), same);
  }
  const merged = parsed.map((item) => {
    const match = waiting.get(keyOf(item))?.shift();
    return match ? { ...match, line: item.line } : item;
  });
  return merged.concat([...waiting.values()].flat());
}
