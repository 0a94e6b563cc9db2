// Asks for one option's value, with the control that suits it.
import * as vscode from "vscode";
import type { OptionValue } from "../../project/configSchema";
import type { Option } from "../../protocol/events";
import { plain } from "../plainText";
import { mask, showValue } from "../views/wording";
import { complaint, controlOf } from "./setting";

export interface ValueQuestion {
  option: Option;
  title: string;
  value?: OptionValue;
  secret: boolean;
  token?: vscode.CancellationToken;
}

/** Resolves to undefined when the user gives up. */
export async function askValue(question: ValueQuestion): Promise<OptionValue | undefined> {
  const { option, value, token } = question;
  const box = { title: plain(question.title), placeHolder: option.help, ignoreFocusOut: true };
  const now = [value ?? option.default].flat<unknown[]>().map(showValue);
  const choices = (option.choices ?? []).map(showValue).map((text) => ({
    text,
    label: plain(text),
    picked: now.includes(text),
    description: now.includes(text) ? "current" : undefined,
  }));
  switch (controlOf(option)) {
    case "flag": {
      const answer = await vscode.window.showQuickPick(["On", "Off"], box, token);
      return answer === undefined ? undefined : answer === "On";
    }
    case "choice":
      return (await vscode.window.showQuickPick(choices, box, token))?.text;
    case "list":
      if (choices.length === 0) return askList(question);
      return (await vscode.window.showQuickPick(choices, { ...box, canPickMany: true }, token))?.map(
        ({ text }) => text,
      );
    case "number":
      return (await askText(question))?.trim();
    case "text":
      return askText(question);
  }
}

async function askText({ option, title, value, secret, token }: ValueQuestion): Promise<string | undefined> {
  const note = secret ? "Ferry treats the value as a secret." : "";
  const box: vscode.InputBoxOptions = {
    title: plain(title),
    prompt: plain([option.help, note].filter(Boolean).join(" ")),
    value: value === undefined ? "" : String(value),
    placeHolder: option.default === null || secret ? undefined : `Default: ${showValue(option.default)}`,
    password: secret,
    ignoreFocusOut: true,
    validateInput: (text) =>
      option.required && text === "" ? "A value is required." : plain(complaint(option, text) ?? ""),
  };
  return await vscode.window.showInputBox(box, token);
}

async function askList(question: ValueQuestion): Promise<string[] | undefined> {
  const { option, title, value = [], secret, token } = question;
  const values = [value].flat().map(String);
  for (;;) {
    const rows: (vscode.QuickPickItem & { does: "add" | "done" | number })[] = [
      { label: "$(add) Add a value…", does: "add" },
      { label: "$(check) Done", does: "done" },
      { label: "values", kind: vscode.QuickPickItemKind.Separator, does: "done" },
      ...values.map((text, does) => ({ label: secret ? mask : plain(text), description: "select to remove", does })),
    ];
    const box = { title: plain(title), placeHolder: option.help, ignoreFocusOut: true };
    const does = (await vscode.window.showQuickPick(rows, box, token))?.does;
    if (does === undefined) return undefined;
    if (does === "done") return values;
    if (does === "add") {
      const text = await askText({ ...question, title: `Add to ${option.name}`, value: undefined });
      if (text !== undefined) values.push(text);
    } else values.splice(does, 1);
  }
}
