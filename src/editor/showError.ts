import * as vscode from "vscode";
import { FerryError, messageOf } from "../protocol/error";
import { lineRange } from "./location";
import type { Log } from "./log";
import { plain } from "./plainText";
import { type Offer, offersFor, type Subject } from "./remedies";

export interface Button {
  title: string;
  press: () => Thenable<unknown>;
}

/** Logs a failure and shows it once, with its remedies as buttons. */
export function showError(error: unknown, log: Log, subject: Subject = {}, first: Button[] = []): void {
  const expected = error instanceof FerryError;
  log.error(!expected && error instanceof Error ? (error.stack ?? error.message) : messageOf(error));
  const folders = vscode.workspace.workspaceFolders ?? [];
  const root = subject.root ?? (folders.length === 1 ? folders[0]?.uri.fsPath : undefined);
  const offers = [...offersFor(error, { ...subject, root }), { title: "Show Log", command: "ferry.showLog" }];
  // A notification cuts the titles of more buttons short.
  const buttons = [...first, ...offers.map(buttonOf)].slice(0, 3);
  void vscode.window.showErrorMessage(plain(messageOf(error)), ...buttons).then((button) => button?.press());
}

function buttonOf(offer: Offer): Button {
  const press = (): Thenable<unknown> =>
    "file" in offer
      ? vscode.commands.executeCommand("vscode.open", vscode.Uri.file(offer.file), { selection: lineRange(offer.line) })
      : vscode.commands.executeCommand(offer.command, ...(offer.args ?? []));
  return { title: offer.title, press };
}
