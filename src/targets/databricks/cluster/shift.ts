import type { Call } from "../../../protocol/order";
import { readAnswer } from "../liveCall";
import { type Context, ContextLost } from "./context";
import type { Driver } from "./driver";

/** `fit`: the runner can take another command. `error`: the agent's own, or the API's. */
export interface ShiftEnd {
  fit: boolean;
  said: string;
  error?: Error;
}

const tries = 3;
/** How long each step of Stop gets before the next. */
const stepMs = 4000;

/** One blocking call in the runner, watched in the background. */
export class Shift {
  end: ShiftEnd | undefined;
  private watching = new AbortController();

  private constructor(
    private readonly driver: Driver,
    private readonly command?: { context: Context; id: string },
  ) {}

  /** A warm context that turns out to be gone is replaced, unless the call may have reached it. */
  static async begin(driver: Driver, call: Call, signal: AbortSignal): Promise<Shift> {
    for (let attempt = 1; ; attempt++) {
      const context = await driver.context("runner", signal);
      try {
        const shift = new Shift(driver, {
          context,
          id: await context.start(await driver.textFor("runner", call), signal),
        });
        void shift.watch(1000, shift.watching.signal);
        return shift;
      } catch (error) {
        // Without the command's id, only this makes sure that it does not go on.
        await driver.discard("runner");
        if (!(error instanceof ContextLost) || attempt === tries) throw error;
        if (error.reached) return Object.assign(new Shift(driver), { end: { fit: false, said: error.said } });
      }
    }
  }

  /** Stops in steps: `askToStop`, then the command is cancelled, then its context is destroyed. */
  async stop(askToStop: (signal: AbortSignal) => Promise<void>): Promise<void> {
    await askToStop(AbortSignal.timeout(stepMs)).catch(() => undefined);
    await this.awaitEnd();
    if (!this.end) await this.command?.context.cancel(this.command.id);
    await this.close();
  }

  /** Waits a little for the call to return, and keeps the runner only if it does. */
  async close(): Promise<void> {
    await this.awaitEnd();
    if (!this.end?.fit) await this.abandon();
  }

  async abandon(): Promise<void> {
    this.watching.abort();
    await this.driver.discard("runner");
  }

  private async awaitEnd(): Promise<void> {
    this.watching.abort();
    if (!this.end) await this.watch(150, AbortSignal.timeout(stepMs));
  }

  private async watch(slowestMs: number, signal: AbortSignal): Promise<void> {
    if (!this.command) return;
    try {
      const ending = await this.command.context.ending(this.command.id, slowestMs, signal);
      if (ending.error !== undefined) throw new ContextLost(ending.error);
      const answer = readAnswer("run", ending.text);
      if (answer === "no agent") this.driver.pair.stocked = false;
      const fit = answer === "no agent" || (answer !== "garbled" && !answer.spent);
      this.end = { fit, said: "its command ended" };
    } catch (error) {
      if (signal.aborted) return;
      this.end =
        error instanceof ContextLost
          ? { fit: false, said: error.said }
          : { fit: false, said: "", ...(error instanceof Error && { error }) };
    }
  }
}
