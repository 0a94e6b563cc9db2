// Plays the editor's part in a debug run.
import path from "node:path";
import { vi } from "vitest";
import { loadProject } from "../../../src/project/project";
import type { DebugMessage, DebugSettings } from "../../../src/protocol/debug";
import { everything } from "../../../src/protocol/job";
import type { Relay } from "../../../src/run/debug/relay";
import { Runner } from "../../../src/run/runner";
import { cleanUp } from "../../support/cleanup";
import { cliPath } from "../../support/cli";

interface Frame {
  id: number;
  name: string;
  line: number;
  source: { path: string; sourceReference?: number };
}

export async function debugRun(root: string, target: string, python: string, settings: Partial<DebugSettings> = {}) {
  const runner = new Runner({ assets: path.dirname(cliPath), python: () => Promise.resolve(python), log: () => "" });
  const stop = new AbortController();
  cleanUp(() => runner.dispose());
  const inbox: DebugMessage[] = [];
  const relays: Relay[] = [];
  const outcomes: Record<string, string> = {};
  let [seq, threadId, output, over] = [0, 0, "", false];
  const updates = runner.run(
    {
      project: await loadProject(root),
      mode: "run",
      target,
      selection: everything,
      debug: {
        settings: { stopOnFailure: true, justMyCode: true, ...settings },
        stopRun: () => stop.abort(),
        begin: (connect) => relays.push(connect((message) => inbox.push(message))),
      },
    },
    stop.signal,
  );
  const ended = (async () => {
    for await (const update of updates) {
      if (update.type === "result") outcomes[update.result.id.replace(/.*::/, "")] = update.result.outcome;
      if (update.type === "notRun") for (const id of update.ids) outcomes[id.replace(/.*::/, "")] = "not run";
      if (update.type === "output") output += update.text;
    }
    return outcomes;
  })().finally(() => (over = true));
  ended.catch(() => undefined);

  async function until<T>(find: () => T | undefined): Promise<T> {
    await vi.waitUntil(() => find() ?? over, { timeout: 120_000, interval: 10 });
    return find() ?? Promise.reject(new Error(`The run ended: ${JSON.stringify(await ended)}\n${output}`));
  }
  async function take<Body>(fits: (message: DebugMessage) => boolean): Promise<Body> {
    const message = await until(() => inbox.find(fits));
    inbox.splice(inbox.indexOf(message), 1);
    if (message.success === false) throw new Error(JSON.stringify(message));
    return message.body as Body;
  }
  const event = <Body>(name: string) => take<Body>((message) => message.event === name);
  function ask<Body>(command: string, given: object = {}): Promise<Body> {
    const number = ++seq;
    relays.at(-1)!.fromEditor({ type: "request", seq: number, command, arguments: { threadId, ...given } });
    return take((message) => message.request_seq === number);
  }
  let begun = 0;
  return {
    ended,
    ask,
    event,
    stop: () => stop.abort(),
    /** Configures the next process, with a line for each file. */
    async begin(breakpoints: Record<string, number>) {
      await until(() => relays[begun]);
      begun++;
      await ask("initialize", { adapterID: "ferry" });
      await ask("launch");
      await event("initialized");
      for (const [file, line] of Object.entries(breakpoints)) {
        await ask("setBreakpoints", { source: { path: path.join(root, file) }, breakpoints: [{ line }] });
      }
      await ask("setExceptionBreakpoints", { filters: ["uncaught"] });
      await ask("configurationDone");
    },
    async paused() {
      const stopped = await event<{ reason: string; threadId: number }>("stopped");
      threadId = stopped.threadId;
      const { stackFrames: frames } = await ask<{ stackFrames: Frame[] }>("stackTrace");
      const stack = frames.map(({ source, line }) => `${path.relative(root, source.path)}:${line}`);
      const evaluate = async (expression: string) =>
        (await ask<{ result: string }>("evaluate", { expression, frameId: frames[0]!.id, context: "repl" })).result;
      return { at: `${stopped.reason} ${stack.join(" < ")}`, frames, evaluate };
    },
  };
}
