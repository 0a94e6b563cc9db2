import type { CollectionError, FileCoverage, Location, TestNode, TestResult } from "../protocol/events";
import { isFailure } from "../protocol/outcome";
import type { RunUpdate } from "./updates";

/** Where a test stands in the tree and in the code. */
export interface Listing {
  /** The file that lists it. */
  file: string;
  /** Its classes, then its own name. */
  names: string[];
  location?: Location;
}

/** All that a run has said, for reports. */
export class RunRecord {
  readonly startedAt: Date;
  /** Whether it has been followed since its start, so that the clock tells how long it took. */
  readonly isLive: boolean;
  readonly results: TestResult[] = [];
  readonly notRun: { id: string; reason: string }[] = [];
  readonly errors: CollectionError[] = [];
  readonly problems: { message: string; fatal: boolean }[] = [];
  readonly unmatched: string[] = [];
  coverage: FileCoverage[] = [];
  planned = 0;
  private readonly nodes = new Map<string, { file: string; node: TestNode }>();

  constructor(startedAt?: number) {
    this.startedAt = new Date(startedAt ?? Date.now());
    this.isLive = startedAt === undefined;
  }

  add(update: RunUpdate): void {
    switch (update.type) {
      case "collected":
        for (const [file, nodes] of update.collection.files)
          for (const node of nodes) this.nodes.set(node.id, { file, node });
        for (const error of update.collection.errors) this.errors.push(error);
        for (const word of update.unmatched) this.unmatched.push(word);
        this.planned += update.planned.length - (update.withdrawn?.length ?? 0);
        break;
      case "result": {
        const at = update.replaces ? this.results.findLastIndex(({ id }) => id === update.result.id) : -1;
        if (at < 0) this.results.push(update.result);
        else this.results[at] = update.result;
        break;
      }
      case "notRun":
        for (const id of update.ids) this.notRun.push({ id, reason: update.reason });
        break;
      case "problem":
        this.problems.push(update);
        break;
      case "coverage":
        this.coverage = update.files;
        break;
      default:
    }
  }

  listing(id: string): Listing {
    const { file = "", node } = this.nodes.get(id) ?? {};
    const names = [node?.name ?? id];
    const seen = new Set<string>();
    for (let parent = node?.parent; parent !== undefined && !seen.has(parent);) {
      seen.add(parent);
      const above = this.nodes.get(parent)?.node;
      if (above?.kind === "class") names.unshift(above.name);
      parent = above?.parent;
    }
    return { file, names, ...(node?.line && { location: { file: node.definedIn ?? file, line: node.line } }) };
  }

  /** A test without an outcome counts: missing is never green. */
  get failed(): boolean {
    return (
      this.errors.length + this.notRun.length > 0 ||
      this.problems.some(({ fatal }) => fatal) ||
      this.results.some(({ outcome }) => isFailure(outcome))
    );
  }
}
