import { setTimeout } from "node:timers/promises";
import type { DatabricksConfig } from "../../../project/configSchema";
import { FerryError } from "../../../protocol/error";
import type { RunEvent } from "../../../protocol/events";
import type { Cleaned } from "../../../protocol/requests";
import { agentSource } from "../../agentSource";
import type { Frontend, Needs, Step, Target, Work } from "../../target";
import type { DatabricksClient } from "../api/client";
import { timeoutOf } from "../job/compute";
import { removeLeftovers } from "../storage/leftovers";
import { openStores, type Stores } from "../storage/store";
import { executeOrders } from "../orders";
import { ClusterCarrier, type Storage } from "./carrier";
import { checkCluster } from "./check";
import { Driver, type Site } from "./driver";
import { Pairs } from "./lease";
import { awaitCluster, isUsable, nameOf, stateOf } from "./start";

const watchMs = 5000;

/** Runs tests through the command API of an all-purpose cluster, in contexts that stay warm. */
export class ClusterTransport implements Target {
  private readonly site: Site;
  private readonly storage: Storage;
  private user: string | undefined;
  private stores: Stores | undefined;

  constructor(
    private readonly client: DatabricksClient,
    config: DatabricksConfig & { cluster: string },
    private readonly frontend: Frontend,
  ) {
    this.site = {
      client,
      clusterId: config.cluster,
      assets: frontend.assets,
      dir: config.dir ?? "",
      timeout: timeoutOf(config),
      log: frontend.log,
    };
    this.storage = {
      preferred: (config.volume ?? config.workspaceDir) !== undefined,
      open: async (signal) => (this.stores ??= await openStores(client, config, signal)),
    };
  }

  async *execute(work: Work, signal: AbortSignal): AsyncGenerator<RunEvent> {
    const cluster = yield* awaitCluster(this.client, this.site.clusterId, this.frontend, signal);
    const pairs = await this.pairs(signal);
    const setting = JSON.stringify([
      cluster.spark_context_id,
      (await agentSource(this.site.assets)).version,
      this.site.dir,
    ]);
    await this.destroyUnwanted(pairs, setting);
    const driver = new Driver(this.site, await pairs.take(setting, work.project.root));
    const watch = new AbortController();
    const going = AbortSignal.any([signal, watch.signal]);
    void this.watchCluster(watch);
    let carrier: ClusterCarrier | undefined;
    try {
      // What one project's tests did to an interpreter must not reach another's.
      if (driver.pair.project !== work.project.root) await driver.discard("runner");
      driver.pair.project = work.project.root;
      if (driver.pair.runner === undefined) yield { type: "phase", text: "connecting" };
      if (!(await driver.probeSharing(going))) await driver.context("runner", going);
      carrier = new ClusterCarrier(driver, cluster, this.storage);
      yield* executeOrders(carrier, work, going, this.frontend);
      yield* await carrier.tidy();
    } catch (error) {
      throw watch.signal.reason instanceof FerryError ? watch.signal.reason : error;
    } finally {
      watch.abort();
      await driver.release();
      await carrier?.tidy();
    }
  }

  async *check(_: Work, needs: Needs, signal: AbortSignal): AsyncGenerator<Step> {
    // New contexts, since warm ones say nothing of whether the next will start.
    const driver = new Driver(this.site, (await this.pairs(signal)).fresh("doctor", ""));
    try {
      yield* checkCluster(driver, { frontend: this.frontend, storage: this.storage, needs }, signal);
    } finally {
      await driver.destroy();
    }
  }

  /** A stopped cluster has lost its disk already. */
  async clean(_: Work, signal: AbortSignal): Promise<Cleaned> {
    const stored = await removeLeftovers(this.client, await this.storage.open(signal), signal);
    const pairs = await this.pairs(signal);
    const usable = isUsable(await this.client.getCluster(this.site.clusterId, signal));
    await this.destroyUnwanted(pairs);
    if (!usable) return stored;
    const driver = new Driver(this.site, pairs.fresh("clean", ""));
    try {
      const { folder, freed, inUse } = await driver.askRunner({ call: "clean" }, signal);
      return { folder, freed: freed + stored.freed, inUse: inUse || stored.inUse };
    } finally {
      await driver.destroy();
    }
  }

  /** The contexts stay, for the next process. */
  dispose(): Promise<void> {
    return Promise.resolve();
  }

  private async pairs(signal: AbortSignal): Promise<Pairs> {
    this.user ??= (await this.client.me(signal)).userName;
    return new Pairs({ host: this.client.host, user: this.user, clusterId: this.site.clusterId });
  }

  private async destroyUnwanted(pairs: Pairs, setting?: string): Promise<void> {
    await Promise.all((await pairs.takeUnwanted(setting)).map((lease) => new Driver(this.site, lease).destroy()));
  }

  /** A cluster on its way down answers commands as a busy one does, and they would be retried for minutes. */
  private async watchCluster(watch: AbortController): Promise<void> {
    while (!watch.signal.aborted) {
      const cluster = await setTimeout(watchMs, undefined, { signal: watch.signal })
        .then(() => this.client.getCluster(this.site.clusterId, watch.signal))
        .catch(() => undefined);
      if (!cluster || isUsable(cluster) || cluster.state === "UNKNOWN") continue;
      const message = `Cluster ${nameOf(cluster)} went down during the run: it is ${stateOf(cluster)}. Run again.`;
      watch.abort(new FerryError("target", message, { step: "again" }));
    }
  }
}
