import type { StaticFile } from "../../../src/discovery/staticFile";
import { Suite } from "../../../src/editor/tree/suite";
import type { TestNode } from "../../../src/protocol/events";
import type { Collection } from "../../../src/run/updates";

export const root = { dir: "", cwd: "", args: [], idPrefix: "" };

export function node(name: string, more: Partial<TestNode> = {}): TestNode {
  return { id: name, name, kind: "test", line: 1, ...more };
}

export function parsed(file: string, nodes: TestNode[] = []): StaticFile {
  return { file, isTestFile: file.includes("test_"), nodes, spans: {}, fixtures: [], options: [], errors: [] };
}

export function suiteOf(files: Record<string, TestNode[]>): Suite {
  const suite = new Suite();
  for (const [file, nodes] of Object.entries(files)) suite.setParsed(parsed(file, nodes));
  return suite;
}

export function collection(files: Record<string, TestNode[]>, more: Partial<Collection> = {}): Collection {
  const empty = { errors: [], skipped: new Map(), fixtures: [], options: [] };
  return { root, scope: [""], files: new Map(Object.entries(files)), ...empty, ...more };
}
