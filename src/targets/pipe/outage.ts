import { setTimeout as sleep } from "node:timers/promises";
import { FerryError, messageOf } from "../../protocol/error";
import type { Frontend } from "../target";
import { Unreachable } from "../tether";
import { Connection, ConnectionLost } from "./connection";
import type { Route } from "./pipeTarget";

const longestPauseMs = 10_000;
/** Trying again would ask the user again, or lock their account. */
const final = /login to .* was (cancelled|refused)|host key/i;

/** Gets a lost link back. Its time runs from the first loss until the work has made headway again. */
export class Outage {
  private since: number | undefined;
  private tries = 0;

  constructor(
    private readonly route: Route,
    private readonly frontend: Frontend,
    private readonly seconds: number,
  ) {}

  end(): void {
    this.since = undefined;
    this.tries = 0;
  }

  /** A target that cannot be reached at all fails at once. */
  connect(signal: AbortSignal): Promise<Connection> {
    return Connection.open(this.route, this.frontend, signal).catch((error: unknown) => {
      if (error instanceof ConnectionLost && this.route.bundle === "far") return this.reconnect(error, signal);
      throw error;
    });
  }

  async reconnect(lost: FerryError, signal: AbortSignal): Promise<Connection> {
    // This clock stands still while a laptop sleeps.
    const until = (this.since ??= performance.now()) + this.seconds * 1000;
    let cause = lost.message;
    for (let left; (left = until - performance.now()) > 0 && !final.test(cause);) {
      const pause = this.tries++ && Math.min(100 * 2 ** this.tries, longestPauseMs) * (0.5 + Math.random() / 2);
      await sleep(Math.min(pause, left / 2), undefined, { signal });
      const late = AbortSignal.timeout(Math.ceil(Math.max(left, 5000)));
      try {
        return await Connection.open(this.route, this.frontend, AbortSignal.any([signal, late]));
      } catch (error) {
        signal.throwIfAborted();
        if (!late.aborted) cause = messageOf(error);
        this.frontend.log(cause);
        if (left < 1000 || (error instanceof FerryError && error.kind === "usage")) break;
      }
    }
    const said = cause.replace(/ Run again\.$/, "");
    throw new Unreachable(`The connection to ${this.route.place} was lost, and Ferry could not get it back. ${said}`);
  }
}
