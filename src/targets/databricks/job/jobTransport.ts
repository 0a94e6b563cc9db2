import path from "node:path";
import type { DatabricksConfig } from "../../../project/configSchema";
import { FerryError, messageOf } from "../../../protocol/error";
import type { RunEvent } from "../../../protocol/events";
import type { Cleaned } from "../../../protocol/requests";
import { fanOut, narrow } from "../../fanOut";
import { failed, passed, stepsFrom } from "../../steps";
import type { Frontend, Needs, Step, Target, Work } from "../../target";
import { awaitsWheels, leaving, lingering, neverBegun, ticketKey, type Tickets, Unreachable } from "../../tether";
import { executeWithWheels } from "../../wheels/supply";
import type { DatabricksClient } from "../api/client";
import { isMissing } from "../api/error";
import { readAnswer } from "../liveCall";
import { executeOrders } from "../orders";
import { removeLeftovers, unfetchedMs } from "../storage/leftovers";
import { submissionFor } from "./compute";
import { Crew } from "./crew";
import { JobCarrier, type JobParts } from "./jobCarrier";
import { lastReadMs, rejoin } from "./rejoin";
import { Scratch } from "../storage/scratch";
import { openStores, type Stores } from "../storage/store";
import { SubmittedRun } from "./submitted";

/** One use of the transport, with the files and the job run that it must not leave behind. */
interface Errand {
  scratch: Scratch;
  carrier: JobCarrier;
  /** A further carrier, for one shard. */
  enlist: (member: JobParts["member"]) => JobCarrier;
  /** The orders that Ferry's record can find again. While there is one, leaving ends nothing. */
  noted: Set<string>;
  /** Whether its job run may have outlived `close`. */
  mayGoOn: boolean;
  /** Resolves to a sentence for each thing that it could not remove. */
  close: () => Promise<string[]>;
}

function secondsSince(start: number): string {
  return `${((Date.now() - start) / 1000).toFixed(1)} s`;
}

/** Runs tests in a one-time job run: on the config's `jobCluster`, else on its `cluster`, else on serverless compute. */
export class JobTransport implements Target {
  private stores: Stores | undefined;
  private readonly errands = new Set<Errand>();
  private readonly closing = new AbortController();

  constructor(
    private readonly client: DatabricksClient,
    private readonly config: DatabricksConfig,
    private readonly frontend: Frontend,
  ) {}

  async *execute(work: Work, given: AbortSignal): AsyncGenerator<RunEvent> {
    const { tether, job } = work;
    const handedOver = new AbortController();
    const signal = AbortSignal.any([given, this.closing.signal, handedOver.signal]);
    if (tether?.resume) {
      yield* this.resume(work, tether.resume, signal);
      return;
    }
    let awaited = tether?.detach ? (job.shards?.here.length ?? 1) : Infinity;
    const ready = (): void => {
      if (--awaited === 0) handedOver.abort(leaving);
    };
    const errand = await this.begin(work, signal, awaitsWheels(job) ? undefined : ready);
    const { scratch, carrier, enlist, close } = errand;
    const swept = removeLeftovers(this.client, scratch.stores, signal, unfetchedMs).catch((error: unknown) => {
      if (!signal.aborted) this.frontend.log(`Files of earlier runs were not removed. ${messageOf(error)}`);
    });
    const { shards } = work.job;
    const events = shards ? this.inTasks(shards.here, enlist, work, signal) : this.carry(carrier, work, signal);
    let failure: { error: unknown } | undefined;
    let complaints;
    try {
      for await (const event of events) {
        if (event.type === "collected" && awaitsWheels(job)) ready();
        yield event.type === "finished" ? { ...event, wanted: undefined } : event;
      }
    } catch (error) {
      failure = { error };
    } finally {
      [complaints] = await Promise.all([close(), swept]);
    }
    for (const message of complaints) yield { type: "problem", message, fatal: false };
    if (handedOver.signal.aborted) return;
    if (failure && errand.mayGoOn && errand.noted.size)
      throw new Unreachable(signal.aborted ? "The job run may still go on." : messageOf(failure.error));
    if (failure) throw failure.error;
  }

  async *check(work: Work, needs: Needs, given: AbortSignal): AsyncGenerator<Step> {
    const signal = AbortSignal.any([given, this.closing.signal]);
    let errand;
    let step = "files";
    try {
      errand = await this.begin(work, signal);
      const { scratch, carrier } = errand;
      const { bulk } = scratch.stores;
      let start = Date.now();
      await scratch.write(bulk, "probe", Buffer.from("probe"), signal);
      yield passed(step, `they travel through ${bulk.root}; a folder and a file took ${secondsSince(start)}`);
      step = "job run";
      start = Date.now();
      // The tests' variables stay out: this call is not kept as private as a job's are.
      const { printed, page, answers } = await carrier.ask({ call: "facts", env: {} }, signal);
      const facts = readAnswer("facts", printed);
      if (typeof facts === "string")
        throw new FerryError("target", `Its output has no answer. See ${page ?? "its page"}`);
      yield passed(step, `an empty one on ${carrier.place} took ${secondsSince(start)}${page ? `: ${page}` : ""}`);
      const unseen = `What a task wrote to ${bulk.root} did not reach the API. Set the target's "volume" to another place.`;
      yield answers ? passed("results", "what a task writes reaches the API") : failed("results", unseen);
      yield* stepsFrom(facts, needs);
    } catch (error) {
      yield failed(step, error);
    } finally {
      for (const complaint of (await errand?.close()) ?? []) this.frontend.log(complaint);
    }
  }

  async clean(_work: Work, signal: AbortSignal): Promise<Cleaned> {
    return removeLeftovers(this.client, await this.openStores(signal), signal);
  }

  async dispose(): Promise<void> {
    this.closing.abort();
    await Promise.all([...this.errands].map((errand) => errand.close()));
  }

  private async *resume(work: Work, tickets: Tickets, signal: AbortSignal): AsyncGenerator<RunEvent> {
    const errand = await this.begin(work, lingering(signal, lastReadMs)).catch((error: unknown) => {
      throw new Unreachable(messageOf(error));
    });
    let trouble: Unreachable | undefined;
    async function* read(part: Work, own: AbortSignal): AsyncGenerator<RunEvent> {
      const ticket = tickets[ticketKey(part.job)];
      if (!ticket) throw neverBegun();
      errand.scratch.adopt(ticket.scratch ?? "");
      errand.noted.add(ticketKey(part.job));
      try {
        yield* rejoin(errand.enlist(undefined), ticket, own);
      } catch (error) {
        throw own.aborted || isMissing(error) ? error : (trouble = new Unreachable(messageOf(error)));
      }
    }
    const parts = work.job.shards?.here.map((shard) => ({
      shards: [shard],
      events: (own: AbortSignal) => read(narrow(work, [shard]), own),
    }));
    let failure: { error: unknown } | undefined;
    let complaints: string[] = [];
    try {
      yield* parts ? fanOut(parts, work, signal) : read(work, signal);
    } catch (error) {
      failure = { error };
    } finally {
      // That this Ferry cannot read the run is no reason to end it.
      if (trouble) this.errands.delete(errand);
      else complaints = await errand.close();
    }
    for (const message of complaints) yield { type: "problem", message, fatal: false };
    if (errand.mayGoOn && signal.aborted) throw new Unreachable("The job run may still go on.");
    if (failure) throw failure.error;
  }

  /** Wheels are supplied in here, so that the task that asks for them is still there to take them. */
  private carry(carrier: JobCarrier, work: Work, signal: AbortSignal): AsyncIterable<RunEvent> {
    const orders = { execute: (next: Work) => executeOrders(carrier, next, signal) };
    return executeWithWheels(orders, work, this.frontend, signal);
  }

  /** One job run, with a task for each shard. */
  private inTasks(
    shards: number[],
    enlist: Errand["enlist"],
    work: Work,
    signal: AbortSignal,
  ): AsyncIterable<RunEvent> {
    const { client, config } = this;
    const name = path.basename(work.project.root);
    const crew = new Crew(shards, (scripts) =>
      SubmittedRun.submit(client, submissionFor(config, client.host, name, scripts), signal),
    );
    const carry = this.carry.bind(this);
    const parts = shards.map((shard) => ({
      shards: [shard],
      async *events(own: AbortSignal): AsyncGenerator<RunEvent> {
        try {
          yield* carry(enlist({ shard, crew }), narrow(work, [shard]), own);
        } finally {
          crew.excuse(shard);
        }
      },
    }));
    return fanOut(parts, work, signal);
  }

  private async openStores(signal: AbortSignal): Promise<Stores> {
    return (this.stores ??= await openStores(this.client, this.config, signal));
  }

  private async begin({ project, tether }: Work, signal: AbortSignal, onOrdered?: () => void): Promise<Errand> {
    const { client, config, frontend } = this;
    const scratch = new Scratch(await this.openStores(signal));
    const name = path.basename(project.root);
    const carriers: JobCarrier[] = [];
    const enlist: Errand["enlist"] = (member) => {
      const key = String(member?.shard ?? "");
      const note: JobParts["note"] = (ticket) => {
        if (!tether) return;
        tether.note(key, ticket);
        errand.noted.add(key);
        onOrdered?.();
      };
      const one = new JobCarrier({ client, config, scratch, assets: frontend.assets, name, member, note });
      carriers.push(one);
      return one;
    };
    const carrier = enlist(undefined);
    const close = async (): Promise<string[]> => {
      if (signal.reason === leaving && errand.noted.size) {
        this.errands.delete(errand);
        return [];
      }
      if (carriers.length > 1) await Promise.all(carriers.map((one) => one.windDown()));
      const complaints = await Promise.all(carriers.map((one) => one.close()));
      const running = [...new Set(complaints.flatMap((one) => one ?? []))];
      errand.mayGoOn ||= running.length > 0;
      // A workspace that did not end the run is unlikely to answer now.
      const left = await scratch.remove(running.length ? 5000 : undefined);
      this.errands.delete(errand);
      return [...running, ...left];
    };
    // One after another, so that no second call removes the files from under a run that the first is ending.
    let last = Promise.resolve<string[]>([]);
    const errand: Errand = {
      scratch,
      carrier,
      enlist,
      noted: new Set(),
      mayGoOn: false,
      close: () => (last = last.then(close)),
    };
    this.errands.add(errand);
    return errand;
  }
}
