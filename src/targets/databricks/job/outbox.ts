import { chunkName, readChunk } from "../parcel";
import type { Store } from "./store";

/** Reads a run's log from the numbered chunk files that its supervisor writes. */
export class Outbox {
  /** Whether the log's last chunk has been read. */
  over = false;
  private next = 0;

  /** The folder must exist before the run starts. */
  constructor(
    private readonly store: Store,
    private readonly folder: string,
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
    const file = await this.store.read(`${this.folder}/${chunkName(this.next)}`, signal);
    const chunk = file && readChunk(file);
    if (!chunk) return undefined;
    this.next++;
    this.over = chunk.last;
    return chunk.bytes;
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
