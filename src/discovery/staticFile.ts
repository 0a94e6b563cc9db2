import type { CollectionError, Fixture, Option, TestNode } from "../protocol/events";

/** What parsing found in one test file, conftest or plugin module. */
export interface StaticFile {
  /** Relative to the project, with `/`. */
  file: string;
  isTestFile: boolean;
  /** Parents come first. A parametrized function has kind `function` and no cases: only pytest knows those. */
  nodes: TestNode[];
  /** Node id to its first line (decorators included) and last line. Nodes with `definedIn` have none. */
  spans: Record<string, [first: number, last: number]>;
  fixtures: Fixture[];
  options: Option[];
  errors: CollectionError[];
}

export function emptyFile(file: string): StaticFile {
  return { file, isTestFile: false, nodes: [], spans: {}, fixtures: [], options: [], errors: [] };
}
