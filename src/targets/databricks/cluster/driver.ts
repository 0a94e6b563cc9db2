import { randomBytes } from "node:crypto";
import { FerryError } from "../../../protocol/error";
import type { Answer, Call } from "../../../protocol/order";
import type { DatabricksClient } from "../api/client";
import { ApiError } from "../api/error";
import { callText, readAnswer } from "../liveCall";
import { CommandsRefused, Context, ContextLost } from "./context";
import type { Lease, Pair } from "./lease";

export interface Site {
  client: DatabricksClient;
  clusterId: string;
  assets: string;
  /** The target's `dir`. */
  dir: string;
  /** Seconds after which the driver ends a run that has no reader to keep it alive. */
  timeout: number;
  log: (line: string) => void;
}

/** The runner is busy with pytest for a whole run, so the reader fetches the log and passes Stop on. */
type Role = "runner" | "reader";

const tries = 6;
/** The most and the fewest characters to ask for in one read. */
export const largestRead = 40_000;
const smallestRead = 1000;

/** A cluster's driver, as one run reaches it: through a pair of contexts, each made when it is first needed. */
export class Driver {
  private readSize = largestRead;

  constructor(
    readonly site: Site,
    private readonly lease: Lease,
  ) {}

  get pair(): Pair {
    return this.lease.pair;
  }

  async context(role: Role, signal: AbortSignal): Promise<Context> {
    const known = this.known(role);
    if (known) return known;
    const context = await Context.create(this.site.client, this.site.clusterId, signal);
    this.site.log(`Databricks: context ${context.ref.contextId} is the ${role}`);
    this.pair[role] = context.ref.contextId;
    await this.lease.save();
    return context;
  }

  async discard(role: Role): Promise<void> {
    const context = this.known(role);
    this.pair[role] = undefined;
    if (role === "runner") this.pair.stocked = false;
    await context?.destroy();
  }

  /** Only the runner is ever sent the agent, so a reader that finds it sees the runner's files. */
  async textFor(role: Role, call: Call): Promise<string> {
    const withAgent = role === "runner" && !this.pair.stocked;
    if (withAgent) this.pair.stocked = true;
    return callText(call, { ...this.site, withAgent });
  }

  async askRunner<Asked extends Call>(call: Asked, signal: AbortSignal): Promise<Answer<Asked["call"]>> {
    const answer = await this.ask("runner", () => call, signal);
    if (answer === "no agent")
      throw new FerryError("target", "Ferry's files vanish from the driver's disk. Set the target's `dir`.", {
        targetKey: "dir",
      });
    return answer;
  }

  async read(run: string, offset: number, signal: AbortSignal): Promise<Answer<"read">> {
    const answer = await this.ask(
      "reader",
      () => ({ call: "read", run, offset, limit: this.readSize }) as const,
      signal,
    );
    return answer === "no agent" ? { offset, data: "", state: "unknown" } : answer;
  }

  async stop(run: string, signal: AbortSignal): Promise<void> {
    await this.ask("reader", () => ({ call: "stop", run }) as const, signal);
  }

  /** Makes both contexts, and finds out once whether they share the driver's disk. Without that, the reader goes. */
  async probeSharing(signal: AbortSignal): Promise<boolean> {
    if (this.pair.shared !== undefined) return this.pair.shared;
    const call = { call: "stop", run: `probe-${randomBytes(6).toString("hex")}` } as const;
    const begun = await Promise.allSettled([this.askRunner(call, signal), this.context("reader", signal)]);
    for (const one of begun) if (one.status === "rejected") throw one.reason;
    const seen = await this.ask("reader", () => call, signal).catch((error: unknown) => {
      // Under another user, the agent refuses the runner's folder.
      const ofApi = [ApiError, ContextLost, CommandsRefused].some((kind) => error instanceof kind);
      if (ofApi || !(error instanceof FerryError)) throw error;
      return "no agent";
    });
    const shared = (this.pair.shared = seen !== "no agent");
    if (!shared) await this.discard("reader");
    return shared;
  }

  /** Leaves the contexts warm for another run. */
  release(): Promise<void> {
    return this.lease.release();
  }

  async destroy(): Promise<void> {
    await Promise.all([this.discard("runner"), this.discard("reader")]);
    await this.release();
  }

  private known(role: Role): Context | undefined {
    const contextId = this.pair[role];
    return contextId === undefined
      ? undefined
      : new Context(this.site.client, { clusterId: this.site.clusterId, contextId });
  }

  private async ask<Asked extends Call>(
    role: Role,
    makeCall: () => Asked,
    signal: AbortSignal,
  ): Promise<Answer<Asked["call"]> | "no agent"> {
    for (let attempt = 1; attempt <= tries; attempt++) {
      const call = makeCall();
      try {
        const context = await this.context(role, signal);
        const answer = readAnswer<Asked["call"]>(call.call, await context.call(await this.textFor(role, call), signal));
        if (answer === "garbled") this.readSize = Math.max(Math.floor(this.readSize / 3), smallestRead);
        else if (answer === "no agent" && role === "runner" && attempt < tries) this.pair.stocked = false;
        else return answer;
      } catch (error) {
        if (!(error instanceof ContextLost)) throw error;
        this.site.log(`Databricks: the ${role} was lost (${error.said})`);
        await this.discard(role);
        if (attempt === tries) throw error;
      }
    }
    const message = `Cluster ${this.site.clusterId} keeps cutting off the output of Ferry's commands.`;
    throw new FerryError("target", `${message} Run \`ferry doctor\` to measure its limit.`, { step: "checkTarget" });
  }
}
