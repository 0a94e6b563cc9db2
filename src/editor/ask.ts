import * as vscode from "vscode";
import type { Question } from "../targets/target";
import { withToken } from "./cancellation";
import { firstLine, plain } from "./plainText";
import { Queue } from "./queue";

/** A second input box would close the first. */
const questions = new Queue();

/** Puts a target's question, such as ssh's for a password, to the user. */
export function ask(question: Question, signal: AbortSignal): Promise<string | undefined> {
  return questions.add(() => askNow(question, signal), signal);
}

async function askNow({ kind, prompt }: Question, signal: AbortSignal): Promise<string | undefined> {
  if (signal.aborted) return undefined;
  if (kind === "confirm") {
    const title = firstLine(prompt);
    const detail = prompt.trim().slice(title.length).trim();
    return (await vscode.window.showWarningMessage(title, { modal: true, detail }, "Yes")) && "yes";
  }
  const box = { title: "Ferry", prompt: plain(prompt.trim()), password: kind === "secret", ignoreFocusOut: true };
  return withToken(signal, (token) => vscode.window.showInputBox(box, token));
}
