import { setTimeout } from "node:timers/promises";
import { FerryError } from "../../../protocol/error";
import { withoutEscapes } from "../../../protocol/printable";
import type { ContextRef, DatabricksClient } from "../api/client";
import { ApiError, isBadToken, oneLine } from "../api/error";
import type { Command } from "../api/shapes";

/** The context was evicted, its interpreter died, or the driver restarted. */
export class ContextLost extends FerryError {
  /** `reached`: the command may have begun. */
  constructor(
    readonly said: string,
    readonly reached = true,
  ) {
    super("target", `The cluster lost Ferry's execution context (${said}). Run again.`);
  }
}

/** The workspace or the token does not allow the command API, though it may allow jobs. */
export class CommandsRefused extends FerryError {}

/** How a command ended: with what it printed, or with an error. */
export type Ending = { text: string; error?: undefined } | { error: string };

const tries = 5;
const startMs = 5 * 60_000;
/** How long the status of a command in a live context may keep failing. */
const blindMs = 2 * 60_000;

function isRefusal(error: ApiError): boolean {
  if (isBadToken(error)) return false;
  const off = /FEATURE_DISABLED|ENDPOINT_NOT_FOUND|not (supported|enabled|allowed)|disabled/i;
  return [403, 404, 405, 501].includes(error.status) || off.test(`${error.code ?? ""} ${error.detail}`);
}

function concernsContext(error: unknown): error is ApiError {
  return error instanceof ApiError && ![0, 403, 429, 503].includes(error.status) && !isBadToken(error);
}

function wordsOf({ detail, status }: ApiError): string {
  return detail.replace(/\.$/, "") || `HTTP ${status}`;
}

function endingOf({ status, results }: Command): Ending | undefined {
  if (status !== "Finished" && status !== "Cancelled" && status !== "Error") return undefined;
  if (status === "Finished" && results?.resultType !== "error") {
    return { text: typeof results?.data === "string" ? results.data : "" };
  }
  const said = results?.summary || results?.cause?.slice(-500) || `the command ended as ${status}`;
  return { error: oneLine(withoutEscapes(said)).replace(/\.$/, "") };
}

/** A Python interpreter on the driver. It carries out one command at a time. */
export class Context {
  constructor(
    private readonly client: DatabricksClient,
    readonly ref: ContextRef,
  ) {}

  /** Just after a cluster has come up, this can fail a few times. */
  static async create(client: DatabricksClient, clusterId: string, signal: AbortSignal): Promise<Context> {
    for (let attempt = 1; ; attempt++) {
      let context: Context | undefined;
      try {
        context = new Context(client, { clusterId, contextId: await client.createContext(clusterId, signal) });
        await context.ready(signal);
        return context;
      } catch (error) {
        await context?.destroy();
        if (error instanceof ApiError && !context && isRefusal(error))
          throw new CommandsRefused("target", error.message);
        const passing = error instanceof ContextLost || (error instanceof ApiError && !isBadToken(error));
        if (!passing || attempt === tries) throw error;
        await setTimeout(250 * 2 ** attempt, undefined, { signal });
      }
    }
  }

  /** Resolves to the command's id. The request may be repeated, so the code must bear running twice. */
  async start(code: string, signal: AbortSignal): Promise<string> {
    let reached = false;
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.client.execute(this.ref, code, { repeatable: reached }, signal);
      } catch (error) {
        if (!(error instanceof ApiError) || isBadToken(error)) throw error;
        if (error.status === 403 && !reached) throw new CommandsRefused("target", error.message);
        const unsure = (error.status === 0 || error.status >= 500) && !/ContextNotFound/.test(error.detail);
        reached ||= unsure;
        if (await this.isGone(error, signal)) throw new ContextLost(wordsOf(error), reached);
        if (!unsure || attempt === 3) throw error;
        await setTimeout(100 * 2 ** attempt, undefined, { signal });
      }
    }
  }

  /** Polls until the command ends, at first quickly and then every `slowestMs`. */
  async ending(command: string, slowestMs: number, signal: AbortSignal): Promise<Ending> {
    let seenAt = Date.now();
    for (let pause = 20; ; pause = Math.min(pause * 1.5, slowestMs)) {
      await setTimeout(pause, undefined, { signal });
      try {
        const ending = endingOf(await this.client.commandStatus(this.ref, command, signal));
        if (ending) return ending;
        seenAt = Date.now();
      } catch (error) {
        if (!concernsContext(error)) throw error;
        if (await this.isGone(error, signal)) throw new ContextLost(wordsOf(error));
        if (Date.now() - seenAt > blindMs) throw error;
        await setTimeout(1000, undefined, { signal });
      }
    }
  }

  /** What the code printed. Ferry's commands never raise, so an error means that the interpreter is unfit. */
  async call(code: string, signal: AbortSignal): Promise<string> {
    const ending = await this.ending(await this.start(code, signal), 150, signal);
    if (ending.error !== undefined) throw new ContextLost(ending.error);
    return ending.text;
  }

  async cancel(command: string): Promise<void> {
    await this.client.cancelCommand(this.ref, command, AbortSignal.timeout(5000)).catch(() => undefined);
  }

  /** A context that outlives this is evicted in time, or ends with the cluster. */
  async destroy(): Promise<void> {
    await this.client.destroyContext(this.ref, AbortSignal.timeout(5000)).catch(() => undefined);
  }

  private async ready(signal: AbortSignal): Promise<void> {
    const deadline = Date.now() + startMs;
    for (let pause = 25; Date.now() < deadline; pause = Math.min(pause * 1.5, 1000)) {
      const state = await this.client.contextStatus(this.ref, signal);
      if (state === "Running") return;
      if (state === "Error") throw new ContextLost("it failed as it started");
      await setTimeout(pause, undefined, { signal });
    }
    throw new FerryError(
      "target",
      `Cluster ${this.ref.clusterId} gave Ferry no context in time. Check its driver's log.`,
    );
  }

  /** A failed call alone does not prove that the context is gone, and the errors for a lost one are not documented. */
  private async isGone(failure: ApiError, signal: AbortSignal): Promise<boolean> {
    if (/ContextNotFound/.test(failure.detail)) return true;
    try {
      return (await this.client.contextStatus(this.ref, signal)) === "Error";
    } catch (error) {
      if (concernsContext(error)) return true;
      throw error;
    }
  }
}
