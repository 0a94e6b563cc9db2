import { FerryError, messageOf } from "../../protocol/error";
import type { RunEvent } from "../../protocol/events";
import type { Cleaned } from "../../protocol/requests";
import { fanOut, narrow } from "../fanOut";
import type { Frontend, Needs, Step, Target, Work } from "../target";
import { executeWithWheels } from "../wheels/supply";

export interface Host {
  name: string;
  target: Target;
}

/** Deals a run's shards to its hosts in turn. A job without shards runs on the first. */
export class SeveralHosts implements Target {
  readonly canDebug = true;

  constructor(
    private readonly hosts: Host[],
    private readonly frontend: Frontend,
  ) {}

  async *execute(work: Work, signal: AbortSignal): AsyncGenerator<RunEvent> {
    const { hosts, frontend } = this;
    const all = work.job.shards?.here;
    if (!all) {
      yield* hosts[0]?.target.execute(work, signal) ?? [];
      return;
    }
    const parts = hosts.slice(0, all.length).map(({ name, target }, at) => {
      const shards = all.filter((shard) => shard % hosts.length === at);
      // Each host asks for its own wheels, since their platforms may differ.
      const events = (own: AbortSignal): AsyncIterable<RunEvent> =>
        executeWithWheels(target, narrow(work, shards), frontend, own);
      return { shards, place: name, events };
    });
    for await (const event of fanOut(parts, work, signal))
      yield event.type === "finished" ? { ...event, wanted: undefined } : event;
  }

  async *check(work: Work, needs: Needs, signal: AbortSignal): AsyncGenerator<Step> {
    for (const { name, target } of this.hosts)
      for await (const step of target.check(work, needs, signal)) yield { ...step, name: `${name}: ${step.name}` };
  }

  async clean(work: Work, signal: AbortSignal): Promise<Cleaned> {
    const cleaned: Cleaned[] = [];
    const failures: string[] = [];
    for (const { target } of this.hosts) {
      await target.clean(work, signal).then(
        (one) => cleaned.push(one),
        (error: unknown) => failures.push(messageOf(error)),
      );
    }
    if (failures.length) throw new FerryError("target", failures.join("\n"));
    return {
      folder: [...new Set(cleaned.map(({ folder }) => folder))].join(", "),
      freed: cleaned.reduce((sum, { freed }) => sum + freed, 0),
      inUse: cleaned.some(({ inUse }) => inUse),
    };
  }

  async dispose(): Promise<void> {
    await Promise.all(this.hosts.map(({ target }) => target.dispose()));
  }
}
