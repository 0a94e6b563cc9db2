// Compare on Targets…: the same tests on several targets at once.
import * as vscode from "vscode";
import type { TestNode } from "../../protocol/events";
import { compare, Side } from "../../run/compare/comparison";
import { headline } from "../../run/compare/table";
import type { RunUpdate } from "../../run/updates";
import type { ComparisonPage } from "../results/comparisonPage";
import { plain } from "../plainText";
import type { Report } from "../run/report";
import type { RunParts, Runs } from "../run/runs";
import { local } from "../targets/choice";
import { clickedItems } from "./tests";
import { knownTargets } from "./targets";

async function pickTargets({ folders, choice }: RunParts): Promise<string[] | undefined> {
  const known = await knownTargets(folders);
  let ticked = choice.compared ?? [local, choice.remote ?? "sandbox"];
  for (let placeHolder = "Run on which targets at once?"; ; placeHolder = "Tick at least two targets") {
    const rows = [...known].map(([name, about]) => ({
      name,
      label: plain(name),
      description: plain(about),
      picked: ticked.includes(name),
    }));
    const picked = await vscode.window.showQuickPick(rows, {
      title: "Compare on Targets",
      placeHolder,
      canPickMany: true,
    });
    if (!picked) return undefined;
    ticked = picked.map(({ name }) => name);
    if (ticked.length < 2) continue;
    await choice.setCompared(ticked);
    return ticked;
  }
}

/** Each target's collection would take the cases that only another has out of the tree, and their failures with them. */
function withAllNodes(files: Map<string, TestNode[]>, seen: Map<string, TestNode[]>): Map<string, TestNode[]> {
  const all = new Map<string, TestNode[]>();
  for (const [file, nodes] of files) {
    const own = new Set(nodes.map(({ id }) => id));
    const joined = [...nodes, ...(seen.get(file) ?? []).filter(({ id }) => !own.has(id))];
    seen.set(file, joined);
    all.set(file, joined);
  }
  return all;
}

/** `clicked` holds what a test's menu passes; without any test, all of a folder's run. */
export async function compareOnTargets(
  parts: RunParts,
  runs: Runs,
  page: ComparisonPage,
  clicked: unknown[],
): Promise<void> {
  parts.pytest.trustedFrontend();
  const chosen = await clickedItems(parts.folders, clicked);
  const targets = chosen && (await pickTargets(parts));
  if (!targets) return;
  const sides = targets.map((target) => new Side(target));
  const reports = new Map<string, Report>();
  const seen = new Map<string, TestNode[]>();
  const manners = sides.map((side) => ({
    target: side.target,
    async *through(updates: AsyncIterable<RunUpdate>, report: Report): AsyncGenerator<RunUpdate> {
      reports.set(side.target, report);
      try {
        for await (const update of updates) {
          side.add(update);
          if (update.type !== "collected") yield update;
          else
            yield {
              ...update,
              collection: { ...update.collection, files: withAllNodes(update.collection.files, seen) },
            };
        }
      } catch (error) {
        side.fail(error);
        throw error;
      }
    },
  }));
  await runs.runTogether(chosen.items, manners, async () => {
    if (reports.size === 0) return;
    const comparison = compare(sides);
    for (const { id, standings } of comparison.differences)
      for (const [target, { outcome, message }] of standings)
        if (outcome === "missing" || outcome === "notRun") reports.get(target)?.lacks(id, `On ${target}: ${message}`);
    parts.log.info(headline(comparison));
    await page.show(chosen.folder, comparison);
  });
}
