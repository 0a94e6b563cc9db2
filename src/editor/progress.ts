import * as vscode from "vscode";
import { signalOf } from "./cancellation";
import { plain } from "./plainText";

/** Shows a job in a notification. Resolves to undefined when cancelled. */
export async function withProgress<Result>(
  title: string,
  job: (signal: AbortSignal, report: (message: string) => void) => Promise<Result>,
): Promise<Result | undefined> {
  const options = { location: vscode.ProgressLocation.Notification, title: plain(title), cancellable: true };
  return await vscode.window.withProgress(options, async (progress, token) => {
    const signal = signalOf(token);
    try {
      const result = await job(signal, (message) => progress.report({ message: plain(message) }));
      return signal.aborted ? undefined : result;
    } catch (error) {
      if (signal.aborted) return undefined;
      throw error;
    }
  });
}
