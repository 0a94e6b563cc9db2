import * as vscode from "vscode";

export const local = "local";
const key = "target.v1";

interface Stored {
  /** The target that the toggle switches to. */
  remote?: string;
  useRemote: boolean;
  /** The targets of the last comparison. */
  compared?: string[];
}

/** Where the run buttons run tests, remembered per workspace. */
export class TargetChoice implements vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChange = this.changed.event;
  private state: Stored;

  constructor(private readonly memory: vscode.Memento) {
    this.state = memory.get<Stored>(key, { useRemote: false });
  }

  get current(): string {
    return (this.state.useRemote ? this.state.remote : undefined) ?? local;
  }

  get remote(): string | undefined {
    return this.state.remote;
  }

  get compared(): string[] | undefined {
    return this.state.compared;
  }

  setCompared(compared: string[]): Promise<void> {
    return this.store({ ...this.state, compared });
  }

  use(target: string): Promise<void> {
    return this.store(
      target === local ? { ...this.state, useRemote: false } : { ...this.state, remote: target, useRemote: true },
    );
  }

  /** Sets the toggle's other side without switching to it. */
  setRemote(remote: string): Promise<void> {
    return this.store({ ...this.state, remote });
  }

  dispose(): void {
    this.changed.dispose();
  }

  private async store(state: Stored): Promise<void> {
    this.state = state;
    this.changed.fire();
    await this.memory.update(key, state);
  }
}
