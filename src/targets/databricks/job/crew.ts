import type { SubmittedRun } from "./submitted";
import type { Script } from "./task";

/** Gathers the first task of each shard, and submits them as one job run. */
export class Crew {
  private readonly scripts: Record<string, Script> = {};
  private readonly awaited: Set<number>;
  private readonly run: Promise<SubmittedRun>;
  private complete = (): void => undefined;

  constructor(shards: number[], submit: (scripts: Record<string, Script>) => Promise<SubmittedRun>) {
    this.awaited = new Set(shards);
    this.run = new Promise<void>((resolve) => (this.complete = resolve)).then(() => submit(this.scripts));
  }

  join(shard: number, key: string, script: Script): Promise<SubmittedRun> {
    this.scripts[key] = script;
    this.excuse(shard);
    return this.run;
  }

  /** The others no longer wait for this shard. */
  excuse(shard: number): void {
    this.awaited.delete(shard);
    if (this.awaited.size === 0 && Object.keys(this.scripts).length > 0) this.complete();
  }
}
