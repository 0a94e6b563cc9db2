import { realpathSync } from "node:fs";
import type { DebugSettings } from "../../protocol/debug";
import type { RunEvent } from "../../protocol/events";
import type { DebugLine, DebugPipe } from "../../targets/target";
import { Relay, type RelayEnds } from "./relay";
import { Sources } from "./sources";

export interface DebugClient {
  settings: DebugSettings;
  stopRun: () => void;
  /** A pytest process waits for its breakpoints. A run has another after a crash, and one for each pytest root. */
  begin: (connect: (toEditor: RelayEnds["toEditor"]) => Relay) => void;
}

/** Gives each pytest process of a debug run its own relay. */
export class Line implements DebugLine {
  private pipe?: DebugPipe;
  private current?: { relay?: Relay };

  constructor(
    private readonly root: string,
    private readonly client: DebugClient,
  ) {}

  connect(pipe: DebugPipe): void {
    this.pipe = pipe;
  }

  hear(event: RunEvent): void {
    if (event.type === "debug") this.current?.relay?.fromTarget(event.dap);
    if (event.type === "output") this.current?.relay?.print(event.text);
    if (event.type === "debugger" || event.type === "finished") this.close();
    const { pipe, root, client } = this;
    if (event.type !== "debugger" || !pipe) return;
    const sources = new Sources({ root, realRoot: realpathSync.native(root), isTarget: pipe.isLocal }, event);
    const process: { relay?: Relay } = (this.current = {});
    client.begin((toEditor) => {
      const toTarget = (request: object): void => pipe.send(event.session, request);
      process.relay = new Relay(sources, { toEditor, toTarget, stopRun: client.stopRun });
      if (process !== this.current) process.relay.end();
      return process.relay;
    });
  }

  close(): void {
    this.current?.relay?.end();
    this.current = undefined;
  }
}
