// Carries an order out where no second context can see the runner's disk: the log comes back as chunk files.
import { setTimeout } from "node:timers/promises";
import { Outbox } from "../storage/outbox";
import type { Scratch } from "../storage/scratch";
import type { Draft } from "../orders";
import type { Driver } from "./driver";
import { Shift } from "./shift";

const pollMs = 250;
/** How long after the runner has left a run its next chunk may take to show. */
const drainMs = 45_000;

export async function* carryOutViaOutbox(
  driver: Driver,
  draft: Draft,
  scratch: Scratch,
  restarted: (signal: AbortSignal) => Promise<boolean>,
  signal: AbortSignal,
): AsyncGenerator<Buffer, string> {
  const store = scratch.stores.bulk;
  const outbox = new Outbox(store, await scratch.makeFolder(store, draft.run, signal));
  const order = { ...draft, takeover: false, outbox: outbox.mounted, deadline: driver.site.timeout };
  const call = { call: "run", order } as const;
  let shift = await Shift.begin(driver, call, signal);
  let deadline: number | undefined;
  let resent = false;
  let over = false;
  try {
    while (!outbox.over) {
      const bytes = await outbox.take(signal);
      const { end } = shift;
      if (bytes) {
        deadline = undefined;
        yield bytes;
        continue;
      }
      if (end?.error) throw end.error;
      if (end?.fit && !driver.pair.stocked && !resent) {
        resent = true;
        shift = await Shift.begin(driver, call, signal);
      } else if (end) {
        const gone = deadline === undefined && !end.fit && (await restarted(signal));
        deadline ??= Date.now() + (gone ? drainMs / 9 : drainMs);
        over = Date.now() > deadline;
        if (over)
          return end.fit ? `The run's results did not appear in ${store.root}` : `The context was lost (${end.said})`;
      }
      await setTimeout(pollMs, undefined, { signal });
    }
    over = true;
    return "Ferry's supervisor was ended";
  } finally {
    await (over ? shift.close() : shift.stop((soon) => outbox.stop(soon)));
  }
}
