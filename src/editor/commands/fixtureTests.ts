import * as vscode from "vscode";
import { type FixtureUsageParams, runFixtureTestsCommand } from "../../server/messages";
import type { Discovery } from "../discovery/discovery";
import { plain } from "../plainText";
import type { RunParts, Runs } from "../run/runs";
import { showError } from "../showError";

/** The command behind a fixture's code lens: runs the tests that get the fixture, on the current target. */
export function registerFixtureTests(
  { folders, choice, log }: RunParts,
  runs: Runs,
  discovery: Discovery,
): vscode.Disposable {
  return vscode.commands.registerCommand(runFixtureTestsCommand, async (fixture: FixtureUsageParams) => {
    try {
      const tests = (await discovery.fixtureUsage(fixture))?.tests ?? [];
      const items = tests.flatMap(({ id }) => folders.get(fixture.folder)?.items.entry(id)?.item ?? []);
      if (items.length > 0) await runs.runItems(items, choice.current);
      else void vscode.window.showInformationMessage(plain(`No test uses the fixture ${fixture.name}.`));
    } catch (error) {
      showError(error, log);
    }
  });
}
