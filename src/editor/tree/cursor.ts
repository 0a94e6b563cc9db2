import type { StaticFile } from "../../discovery/staticFile";
import type { TestNode } from "../../protocol/events";

/** The innermost class or function at a line, which counts from 1. `nodes` are those defined in the file. */
export function nodesAt(nodes: readonly TestNode[], spans: StaticFile["spans"], line: number): TestNode[] {
  const holding = nodes.filter(({ id }) => {
    const span = spans[id];
    return span !== undefined && span[0] <= line && line <= span[1];
  });
  if (holding.length > 0) return holding.slice(-1);
  // Inherited and generated tests have a first line only, so the nearest one above stands for them.
  const above = nodes.filter((node) => node.line !== undefined && node.line <= line);
  const nearest = above.reduce((last, node) => Math.max(last, node.line ?? 0), 0);
  const onLine = above.filter((node) => node.line === nearest);
  return onLine.some(({ id }) => spans[id]) ? [] : onLine;
}
