import { type DebugMessage, type DebugRequest, debugRequest } from "../../protocol/debug";
import type { Sources } from "./sources";

export interface RelayEnds {
  toEditor: (message: DebugMessage) => void;
  toTarget: (request: DebugRequest) => void;
  stopRun: () => void;
}

/** Numbers a request of Ferry's own, whose answer the editor does not get. */
const ownRequest = 0;

/** The debug adapter of one pytest process. The run decides when it ends, never the debugger. */
export class Relay {
  private sent = 0;
  private ended = false;

  constructor(
    private readonly sources: Sources,
    private readonly ends: RelayEnds,
  ) {}

  fromEditor(message: unknown): void {
    const request = debugRequest.safeParse(message).data;
    if (!request) return;
    const { seq, command, arguments: given } = request;
    const leaves = command === "disconnect" || command === "terminate";
    if (leaves || this.ended) {
      if (!this.ended) this.ends.stopRun();
      this.tell({ type: "response", request_seq: seq, command, success: leaves || command === "initialize" });
      if (command === "initialize") this.tell({ type: "event", event: "terminated" });
      return;
    }
    const [source, ...copies] = given?.source ? this.sources.onTarget(given.source) : [];
    for (const copy of command === "setBreakpoints" ? copies : []) {
      this.ends.toTarget({ ...request, seq: ownRequest, arguments: { ...given, source: copy } });
    }
    this.ends.toTarget(source ? { ...request, arguments: { ...given, source } } : request);
  }

  fromTarget(message: DebugMessage): void {
    if (message.type === "response" ? message.request_seq === ownRequest : isEnding(message.event)) return;
    const { body } = message;
    for (const placed of [body, ...(body?.stackFrames ?? [])]) {
      if (placed?.source) placed.source = this.sources.inEditor(placed.source);
    }
    if (body?.details?.stackTrace) body.details.stackTrace = this.sources.traceInEditor(body.details.stackTrace);
    // pytest's rewritten assertions leave these behind.
    if (body?.variables) body.variables = body.variables.filter(({ name }) => !name.startsWith("@py"));
    // A breakpoint stays in the file where the user set it.
    for (const breakpoint of [body?.breakpoint, ...(body?.breakpoints ?? [])]) delete breakpoint?.source;
    this.tell(message);
  }

  /** Shows pytest's output in the debug console. */
  print(output: string): void {
    this.tell({ type: "event", event: "output", body: { category: "stdout", output } });
  }

  end(): void {
    if (!this.ended) this.tell({ type: "event", event: "terminated" });
    this.ended = true;
  }

  private tell(message: DebugMessage): void {
    this.ends.toEditor({ ...message, seq: ++this.sent });
  }
}

function isEnding(event: string): boolean {
  return event === "terminated" || event === "exited";
}
