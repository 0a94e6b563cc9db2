// The editor's debug sessions. Their adapter is inline, so no other extension is needed.
import * as vscode from "vscode";
import type { DebugClient } from "../../run/debug/line";
import { plain } from "../plainText";

const type = "ferry";

type Connect = Parameters<DebugClient["begin"]>[0];

function adapter(connect: Connect): vscode.DebugAdapter {
  const messages = new vscode.EventEmitter<vscode.DebugProtocolMessage>();
  const relay = connect((message) => messages.fire(message));
  const lifetime = new vscode.Disposable(() => {
    messages.dispose();
    relay.fromEditor({ type: "request", seq: 0, command: "disconnect" });
  });
  return Object.assign(lifetime, {
    onDidSendMessage: messages.event,
    handleMessage: (message: vscode.DebugProtocolMessage) => relay.fromEditor(message),
  });
}

/** Starts the sessions of debug runs. */
export class DebugSessions implements vscode.Disposable {
  private readonly waiting = new Map<unknown, Connect>();
  private count = 0;
  private readonly factory = vscode.debug.registerDebugAdapterDescriptorFactory(type, {
    createDebugAdapterDescriptor: ({ configuration }) => {
      const connect = this.waiting.get(configuration.process);
      if (!connect) throw new Error("Ferry's debugger starts from a test: choose Debug Test beside one.");
      this.waiting.delete(configuration.process);
      return new vscode.DebugAdapterInlineImplementation(adapter(connect));
    },
  });

  clientFor(folder: vscode.WorkspaceFolder, testRun: vscode.TestRun, target: string, stopRun: () => void): DebugClient {
    const settings = vscode.workspace.getConfiguration("ferry.debug", folder);
    const isOn = (name: string): boolean => settings.get(name) !== false;
    return {
      settings: { stopOnFailure: isOn("stopOnFailure"), justMyCode: isOn("justMyCode") },
      stopRun,
      begin: (connect) => {
        const configuration = { type, request: "launch", name: plain(`pytest on ${target}`), process: ++this.count };
        this.waiting.set(configuration.process, connect);
        // pytest would wait for ever for a session that does not start.
        vscode.debug.startDebugging(folder, configuration, { testRun, suppressSaveBeforeStart: true }).then((began) => {
          if (!began && this.waiting.delete(configuration.process)) stopRun();
        }, stopRun);
      },
    };
  }

  dispose(): void {
    this.factory.dispose();
  }
}
