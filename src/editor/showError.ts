// Notifications, with their remedies as buttons.
import os from "node:os";
import * as vscode from "vscode";
import { FerryError, messageOf, type Remedy } from "../protocol/error";
import { showConfig } from "./configDocument";
import { lineRange } from "./location";
import type { Log } from "./log";
import { plain } from "./plainText";
import { command, type Offer, offersFor, offersOf, type Subject } from "./remedies";

/** A notification cuts the titles of more buttons short. */
const mostButtons = 3;

/** Logs a failure and shows it. */
export function showError(error: unknown, log: Log, subject: Subject = {}, first: Offer[] = []): void {
  const expected = error instanceof FerryError;
  log.error(!expected && error instanceof Error ? (error.stack ?? error.message) : messageOf(error));
  const offers = [...first, ...offersFor(error, withRoot(subject)), command("Show Log", "ferry.showLog")];
  void vscode.window.showErrorMessage(plain(messageOf(error)), ...offers.slice(0, mostButtons)).then(take);
}

export function showWarning(message: string, subject: Subject, ...remedies: Remedy[]): void {
  const offers = offersOf(remedies, withRoot(subject));
  void vscode.window.showWarningMessage(plain(message), ...offers.slice(0, mostButtons)).then(take);
}

/** Does a job. If it fails, that is shown, and a button can start it again. */
export async function attempt(job: () => unknown, log: Log, subject: Subject = {}): Promise<void> {
  try {
    await job();
  } catch (error) {
    showError(error, log, { ...subject, again: () => attempt(job, log, subject) });
  }
}

function withRoot(subject: Subject): Subject {
  const [only, other] = vscode.workspace.workspaceFolders ?? [];
  return { ...subject, root: subject.root ?? (other ? undefined : only?.uri.fsPath) };
}

async function take(offer: Offer | undefined): Promise<void> {
  if (!offer) return;
  try {
    await carryOut(offer);
  } catch (error) {
    void vscode.window.showErrorMessage(plain(`${offer.title} failed: ${messageOf(error)}`));
  }
}

async function carryOut(offer: Offer): Promise<unknown> {
  switch (offer.does) {
    case "command":
      return vscode.commands.executeCommand(offer.command, ...offer.args);
    case "open":
      return vscode.commands.executeCommand("vscode.open", vscode.Uri.file(offer.file), {
        selection: lineRange(offer.line),
      });
    case "configure":
      return showConfig(offer.root, offer.key);
    case "call":
      return offer.call();
    case "type": {
      // The user presses Enter. In the project's folder, Windows would prefer a program that lies there.
      const terminal = vscode.window.createTerminal({ name: "Sign In", cwd: os.homedir() });
      terminal.show();
      terminal.sendText(offer.text, false);
      return undefined;
    }
  }
}
