import { chunkName, readChunk } from "../parcel";
import type { Store } from "./store";

const widest = 8;

/** Reads a run's log from the numbered chunk files that its supervisor writes. */
export class Outbox {
  /** Whether the log's last chunk has been read. */
  over = false;
  private next = 0;
  /** How many chunks are asked for at once. Quick tests write them faster than one request after another could read. */
  private width = 1;

  /** The folder must exist before the run starts. */
  constructor(
    private readonly store: Store,
    readonly folder: string,
  ) {}

  /** For the order's `outbox`. */
  get mounted(): string {
    return this.store.mounted(this.folder);
  }

  get begun(): boolean {
    return this.next > 0;
  }

  /** The log's next bytes. Undefined while their chunk is absent or only partly written. */
  async take(signal: AbortSignal): Promise<Buffer | undefined> {
    if (this.over) return undefined;
    const names = Array.from({ length: this.width }, (_, ahead) => chunkName(this.next + ahead));
    const files = await Promise.all(names.map((name) => this.store.read(`${this.folder}/${name}`, signal)));
    const taken: Buffer[] = [];
    for (const file of files) {
      const chunk = file && readChunk(file);
      if (!chunk) break;
      taken.push(chunk.bytes);
      this.next++;
      this.over = chunk.last;
      if (chunk.last) break;
    }
    this.width = taken.length === this.width ? Math.min(this.width * 2, widest) : 1;
    return taken.length ? Buffer.concat(taken) : undefined;
  }

  /** Whether a job's task has marked the folder, as it does before it carries out the call there. */
  async isTaken(signal: AbortSignal): Promise<boolean> {
    return (await this.store.read(`${this.folder}/taken`, signal)) !== undefined;
  }

  /** Asks the supervisor to end the run. */
  stop(signal: AbortSignal): Promise<void> {
    return this.store.write(`${this.folder}/stop`, Buffer.from("stop"), signal);
  }
}
