import { isFailure } from "../protocol/outcome";
import { printable } from "../protocol/printable";
import type { RunUpdate } from "../run/updates";
import { ProgressLine } from "./terminal";

/** Passes a run's updates to `take`, and shows its progress on stderr. */
export async function follow(
  updates: AsyncIterable<RunUpdate>,
  { target, verbose }: { target: string; verbose?: boolean | undefined },
  take: (update: RunUpdate) => void,
): Promise<void> {
  const progress = new ProgressLine(target);
  let [planned, done, failed] = [0, 0, 0];
  try {
    for await (const update of updates) {
      take(update);
      if (update.type === "phase") progress.phase(update.text);
      else if (update.type === "link") {
        progress.clear();
        process.stderr.write(printable(`${target}: the run's page is ${update.url}\n`));
      } else if (update.type === "collected") planned += update.planned.length - (update.withdrawn?.length ?? 0);
      else if (update.type === "output" && verbose) {
        progress.clear();
        process.stderr.write(printable(update.text));
      } else if (update.type === "result") {
        if (!update.replaces) done++;
        if (isFailure(update.result.outcome)) failed++;
      }
      if (!verbose && (update.type === "began" || update.type === "result")) {
        progress.tick(() => `running ${done}/${planned}${failed ? `, ${failed} failed` : ""}`);
      }
    }
  } finally {
    progress.clear();
  }
}
