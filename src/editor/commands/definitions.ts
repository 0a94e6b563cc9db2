// The commands of the Fixtures & Options view's rows, and of a fixture's code lens.
import * as vscode from "vscode";
import { FerryError } from "../../protocol/error";
import type { FixtureUsageParams } from "../../server/messages";
import type { Discovery } from "../discovery/discovery";
import type { RunParts, Runs } from "../run/runs";
import { openCommand } from "../views/items";
import type { OptionRow, Row } from "../views/rows";

export function definitionCommands(
  { folders, options, choice }: RunParts,
  runs: Runs,
  discovery: Discovery,
): Record<string, (argument: unknown) => Promise<unknown>> {
  const onOption = (command: (row: OptionRow) => Promise<unknown>) => (row: unknown) => command(row as OptionRow);
  const mark = (secret: boolean): ((row: unknown) => Promise<unknown>) =>
    onOption(({ folder, current }) => options.store.mark(folder.root, current.option.name, secret));
  return {
    editOption: onOption(({ folder, current }) => options.edit(folder, current, current.target)),
    editOptionForTarget: onOption(({ folder, current }) => options.edit(folder, current, choice.current)),
    editOptionEverywhere: onOption(({ folder, current }) => options.edit(folder, current)),
    resetOption: onOption(({ folder, current }) =>
      options.store.reset(folder.root, current.option.name, current.target),
    ),
    markSecret: mark(true),
    unmarkSecret: mark(false),
    openOption: onOption(async ({ folder, current }) => {
      const open = openCommand(folder, current.option);
      if (open) await vscode.commands.executeCommand(open.command, ...open.arguments);
    }),
    runFixtureTests: async (argument) => {
      const given = argument as FixtureUsageParams | Extract<Row, { kind: "fixture" }>;
      const folder = "kind" in given ? given.folder : folders.get(given.folder);
      const fixture = "kind" in given ? given.fixture : given;
      if (!folder) return;
      const { tests } = await discovery.fixtureUsage(folder, fixture);
      const items = tests.flatMap(({ id }) => folder.items.entry(id)?.item ?? []);
      if (items.length === 0)
        throw new FerryError("usage", `Ferry knows no test that uses ${fixture.name}.`, { step: "refresh" });
      await runs.runItems(items, choice.current);
    },
  };
}
