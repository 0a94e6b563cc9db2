// Carries an order out in the runner, while the reader fetches its log from the driver's disk.
import { setTimeout } from "node:timers/promises";
import { FerryError } from "../../../protocol/error";
import { damaged } from "../../../protocol/frames";
import type { Call } from "../../../protocol/order";
import type { Draft } from "../orders";
import { inflateLog } from "../parcel";
import { CommandsRefused } from "./context";
import type { Driver } from "./driver";
import { Shift } from "./shift";

/** Seconds after which a run that nobody reads is stopped. The client retries a request for less than this. */
const patience = 360;
/** Calls in a row that may end without a word in the log. */
const mostIdleShifts = 4;
/** How long the log may stand still after the runner has left it. */
const silenceMs = 120_000;
const shortestCycleMs = 100;

/** `restarted` tells whether the driver is another than when the order was sent. */
export async function* carryOutViaReader(
  driver: Driver,
  draft: Draft,
  restarted: (signal: AbortSignal) => Promise<boolean>,
  signal: AbortSignal,
): AsyncGenerator<Buffer, string> {
  const { run } = draft;
  const order: Call = { call: "run", order: { ...draft, takeover: true, patience } };
  let shift = await Shift.begin(driver, order, signal);
  let offset = 0;
  let heardAt = Date.now();
  let idleShifts = 0;
  let relieving = false;
  let over = false;
  const relieve = async (call: Call): Promise<void> => {
    if (++idleShifts > mostIdleShifts) {
      driver.pair.shared = undefined;
      const message = `The run does not get going on cluster ${driver.site.clusterId}: ${shift.end?.said ?? "no answer"}.`;
      throw new FerryError("target", `${message} Run \`ferry doctor\` on this target.`, { step: "checkTarget" });
    }
    if (call.call === "carry_on" || !shift.end?.fit) await shift.abandon();
    shift = await Shift.begin(driver, call, signal);
  };
  try {
    for (;;) {
      // Taken first, so that the read is the newer of the two.
      const { end } = shift;
      const askedAt = Date.now();
      const { state, ...reply } = await driver.read(run, offset, signal);
      if (reply.offset !== offset) throw damaged("a part of the log is out of place");
      const bytes = inflateLog(Buffer.from(reply.data, "base64"));
      if (bytes.length) {
        offset += bytes.length;
        heardAt = Date.now();
        idleShifts = 0;
        yield bytes;
      }
      over = state === "over" || (state === "unknown" && offset > 0);
      if (over) return state === "over" ? "Ferry's supervisor was ended" : "The driver was restarted";
      if (end?.error) throw end.error;
      if (state === "running") {
        relieving = false;
        if (end && Date.now() - heardAt > silenceMs) return `The context was lost (${end.said})`;
      } else if (state === "vacant" && (end ?? !relieving)) {
        relieving = true;
        await relieve({ call: "carry_on", run });
      } else if (state === "unknown" && end) {
        // The disk that would know of this run is gone, so a repeat could run its tests twice.
        over = await restarted(signal);
        if (over) return "The driver was restarted";
        await relieve(order);
      }
      const rest = askedAt + shortestCycleMs - Date.now();
      if (rest > 0 && reply.data.length < 500) await setTimeout(rest, undefined, { signal });
    }
  } catch (error) {
    // The order is on the cluster, so a job in its place could run the tests twice.
    throw error instanceof CommandsRefused ? new FerryError("target", error.message) : error;
  } finally {
    await (over ? shift.close() : shift.stop((soon) => driver.stop(run, soon)));
  }
}
