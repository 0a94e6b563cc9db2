// Between the editor's cancellation tokens and the signals that the rest of Ferry takes.
import * as vscode from "vscode";

export function signalOf(token: vscode.CancellationToken | undefined): AbortSignal {
  const stop = new AbortController();
  token?.onCancellationRequested(() => stop.abort());
  return stop.signal;
}

export async function withToken<Result>(
  signal: AbortSignal,
  job: (token: vscode.CancellationToken) => Thenable<Result>,
): Promise<Result> {
  const source = new vscode.CancellationTokenSource();
  const cancel = (): void => source.cancel();
  if (signal.aborted) cancel();
  signal.addEventListener("abort", cancel);
  try {
    return await job(source.token);
  } finally {
    signal.removeEventListener("abort", cancel);
    source.dispose();
  }
}
