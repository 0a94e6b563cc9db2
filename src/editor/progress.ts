import * as vscode from "vscode";
import { plain } from "./plainText";

/** Shows a job in a notification. Resolves to undefined when cancelled. */
export async function withProgress<Result>(
  title: string,
  job: (signal: AbortSignal, report: (message: string) => void) => Promise<Result>,
): Promise<Result | undefined> {
  const options = { location: vscode.ProgressLocation.Notification, title: plain(title), cancellable: true };
  return await vscode.window.withProgress(options, async (progress, token) => {
    const stop = new AbortController();
    token.onCancellationRequested(() => stop.abort());
    try {
      const result = await job(stop.signal, (message) => progress.report({ message: plain(message) }));
      return stop.signal.aborted ? undefined : result;
    } catch (error) {
      if (stop.signal.aborted) return undefined;
      throw error;
    }
  });
}
