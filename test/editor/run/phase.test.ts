import { expect, test } from "vitest";
import { Phase } from "../../../src/editor/run/phase";
import type { Collection, RunUpdate } from "../../../src/run/updates";

test("the queue, a lost link and the shards show beside the count", () => {
  const steps: [RunUpdate, string][] = [
    [{ type: "phase", text: "queued as job 7 (Priority)" }, "queued as job 7 (Priority)"],
    [{ type: "collected", collection: {} as Collection, planned: ["a", "b"], unmatched: [] }, "running 0/2"],
    [{ type: "phase", text: "reconnecting" }, "reconnecting · 0/2"],
    [{ type: "phase", text: "running" }, "running 0/2"],
    [{ type: "result", result: { id: "a", outcome: "passed", duration: 0 } }, "running 1/2"],
    [{ type: "shards", count: 3, done: 1, lost: 1 }, "running 1/2 · 1/3 shards done, 1 lost"],
  ];
  const phase = new Phase();
  for (const [update, text] of steps) {
    phase.see(update);
    expect(phase.text).toBe(text);
  }
});
