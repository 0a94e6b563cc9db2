import { FerryError } from "../../../protocol/error";
import type { RunEvent } from "../../../protocol/events";
import type { Place } from "../../../protocol/order";
import { ApiError } from "../api/error";
import type { Cluster } from "../api/shapes";
import { Scratch } from "../storage/scratch";
import { partSize, type Stores } from "../storage/store";
import type { Carrier, Draft, Label } from "../orders";
import type { Driver } from "./driver";
import { carryOutViaOutbox } from "./viaOutbox";
import { carryOutViaReader } from "./viaReader";

/** The bytes that ride in the run command itself, and in one command of their own. */
export const inlineSize = 512 * 1024;
export const pieceSize = 1024 * 1024;

export interface Storage {
  /** Whether the user has named a place for files. If not, they go through commands, which need no permission. */
  preferred: boolean;
  open: (signal: AbortSignal) => Promise<Stores>;
}

/** Takes one piece of work's orders to an all-purpose cluster. */
export class ClusterCarrier implements Carrier {
  readonly place: string;
  readonly disk: string;
  readonly partSize: number;
  private scratch: Scratch | undefined;
  private inlined = 0;
  private viaStorage: boolean;

  constructor(
    private readonly driver: Driver,
    private cluster: Cluster,
    private readonly storage: Storage,
  ) {
    const { client, clusterId, dir } = driver.site;
    const { shared, runner } = driver.pair;
    this.place = `cluster ${clusterId}`;
    this.disk = JSON.stringify([client.host, clusterId, cluster.spark_context_id, dir, shared ? "" : runner]);
    this.viaStorage = storage.preferred;
    this.partSize = storage.preferred ? partSize : pieceSize;
  }

  async deliver(part: Buffer, label: Label, signal: AbortSignal): Promise<Place> {
    if (!label.secret && this.inlined + part.length <= inlineSize) {
      this.inlined += part.length;
      return { data: part.toString("base64") };
    }
    if (!label.secret && !this.viaStorage) {
      const { run, name } = label;
      try {
        await this.driver.askRunner({ call: "stash", run, name, data: part.toString("base64") }, signal);
        return { stashed: name };
      } catch (error) {
        // The size limit of a command is not documented.
        if (!(error instanceof ApiError && [400, 413].includes(error.status))) throw error;
        this.driver.site.log(`Databricks: files go through the workspace. ${error.message}`);
        this.viaStorage = true;
      }
    }
    try {
      return await (await this.openScratch(signal)).deliver(part, label, signal);
    } catch (error) {
      if (!label.secret || !(error instanceof ApiError)) throw error;
      const why = "Variables and secret options travel in a private workspace file.";
      throw new FerryError("target", `${why} ${error.message}`, ...error.remedies);
    }
  }

  async *carryOut(draft: Draft, signal: AbortSignal): AsyncGenerator<Buffer, string> {
    this.inlined = 0;
    const restarted = (soon: AbortSignal): Promise<boolean> => this.restarted(soon);
    if (this.driver.pair.shared !== false) return yield* carryOutViaReader(this.driver, draft, restarted, signal);
    return yield* carryOutViaOutbox(this.driver, draft, await this.openScratch(signal), restarted, signal);
  }

  /** Removes what it put in the workspace or the volume, and warns of what had to stay. */
  async tidy(): Promise<RunEvent[]> {
    const complaints = (await this.scratch?.remove()) ?? [];
    return complaints.map((message) => ({ type: "problem", message, fatal: false }));
  }

  private async openScratch(signal: AbortSignal): Promise<Scratch> {
    return (this.scratch ??= new Scratch(await this.storage.open(signal)));
  }

  /** Since this was last asked. */
  private async restarted(signal: AbortSignal): Promise<boolean> {
    const before = this.cluster.spark_context_id;
    this.cluster = await this.driver.site.client.getCluster(this.driver.site.clusterId, signal);
    return this.cluster.spark_context_id !== before;
  }
}
