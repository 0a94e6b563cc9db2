// How each row of the Fixtures & Options view is drawn.
import * as vscode from "vscode";
import type { FixturePlace } from "../../server/messages";
import type { Folder } from "../folder";
import { locate } from "../location";
import { isTicked } from "../options/current";
import { canBeSecret, controlOf } from "../options/setting";
import type { OptionRow, Row } from "./rows";
import { describeFixture, describeOption } from "./wording";

const { Collapsed, Expanded } = vscode.TreeItemCollapsibleState;
const icons = { choice: "symbol-enum", number: "symbol-number", list: "symbol-array", text: "symbol-string" };

export function itemOf(row: Row): vscode.TreeItem {
  const fields = fieldsOf(row);
  return Object.assign(new vscode.TreeItem(""), fields, { accessibilityInformation: { label: spoken(row, fields) } });
}

/** Says in words what the row's icon, tick and hover show. */
function spoken(row: Row, { label, description, tooltip }: Partial<vscode.TreeItem>): string {
  const kind = row.kind === "fixture" || row.kind === "option" ? row.kind : undefined;
  const isFlag = row.kind === "option" && controlOf(row.current.option) === "flag";
  const state = isFlag && (isTicked(row.current) ? "on" : "off");
  const words = [kind, ...(tooltip ? [state, tooltip] : [label, description])];
  return words
    .filter((word) => typeof word === "string")
    .join(", ")
    .replace(/\.?\n+/g, ". ");
}

function fieldsOf(row: Row): Partial<vscode.TreeItem> {
  switch (row.kind) {
    case "group":
      return { label: row.label, description: row.note, collapsibleState: row.open ? Expanded : Collapsed };
    case "fixture": {
      const { brief, full } = describeFixture(row.fixture);
      return {
        label: row.fixture.name,
        description: brief,
        tooltip: full,
        iconPath: new vscode.ThemeIcon(row.fixture.autouse ? "zap" : "symbol-method"),
        collapsibleState: Collapsed,
        contextValue: "fixture",
        command: openCommand(row.folder, row.fixture),
      };
    }
    case "link": {
      const { folder, place, icon, note } = row;
      const command = openCommand(folder, place);
      return { label: place.name, description: note, iconPath: new vscode.ThemeIcon(icon), command };
    }
    case "option":
      return optionItem(row);
  }
}

export function openCommand(
  { root }: Folder,
  { file, line }: FixturePlace,
): (vscode.Command & { arguments: unknown[] }) | undefined {
  if (file === undefined) return undefined;
  const { uri, range } = locate(root, { file, line });
  return { title: "Go to Definition", command: "vscode.open", arguments: [uri, { selection: range }] };
}

function optionItem(row: OptionRow): Partial<vscode.TreeItem> {
  const { current, folder } = row;
  const { option, secret, stored, target, value } = current;
  const { brief, full } = describeOption(current);
  // The menus in package.json look for these words.
  const traits = [
    "option",
    stored && "stored",
    target !== undefined && "targeted",
    option.file !== undefined && "declared",
    canBeSecret(option) && (secret ? "secret" : "open"),
  ];
  const item = {
    label: option.name,
    description: brief,
    tooltip: full,
    contextValue: traits.filter(Boolean).join(" "),
  };
  const control = controlOf(option);
  if (control === "flag") {
    const { Checked, Unchecked } = vscode.TreeItemCheckboxState;
    return { ...item, checkboxState: isTicked(current) ? Checked : Unchecked, command: openCommand(folder, option) };
  }
  const lacking = option.required && value === undefined;
  const colour = lacking ? new vscode.ThemeColor("list.warningForeground") : undefined;
  return {
    ...item,
    iconPath: new vscode.ThemeIcon(secret ? "lock" : icons[control], colour),
    command: { title: "Edit", command: "ferry.editOption", arguments: [row] },
  };
}
