// How far a run is, in words for the status bar.
import type { RunUpdate } from "../../run/updates";

export class Phase {
  /** What the target last said that it does, until a test is heard of. */
  private said: string | undefined = "starting";
  private planned: number | undefined;
  private done = 0;
  private shards = "";

  see(update: RunUpdate): void {
    switch (update.type) {
      case "phase":
        this.said = update.text === "running" && this.planned !== undefined ? undefined : update.text;
        break;
      case "collected":
        this.planned = (this.planned ?? 0) + update.planned.length - (update.withdrawn?.length ?? 0);
        this.said = undefined;
        break;
      case "result":
        if (!update.replaces) this.done++;
        this.said = undefined;
        break;
      case "began":
        this.said = undefined;
        break;
      case "shards":
        this.shards = ` · ${update.done}/${update.count} shards done${update.lost ? `, ${update.lost} lost` : ""}`;
        break;
      default:
    }
  }

  get text(): string {
    if (this.planned === undefined) return this.said ?? "running";
    return `${this.said === undefined ? "running" : `${this.said} ·`} ${this.done}/${this.planned}${this.shards}`;
  }
}
