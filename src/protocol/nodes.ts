import type { TestNode } from "./events";

/** Of one file's nodes: each parameter case's id to that of its function. */
export function functionsOfCases(nodes: readonly TestNode[]): Map<string, string> {
  const functions = new Set(nodes.filter(({ kind }) => kind === "function").map(({ id }) => id));
  const found = new Map<string, string>();
  for (const { id, parent } of nodes) if (parent !== undefined && functions.has(parent)) found.set(id, parent);
  return found;
}
