const waitMs = 100;
/** Keeps one batch short to handle. */
const maxSize = 200;

/**
 * Gathers values that trickle in and hands them over together. Calls made in one turn reach the workbench in one
 * packet, and in a browser it reads about one packet for each frame that it draws, so single results would pile up.
 */
export class Batch<T> {
  private readonly values: T[] = [];
  private timer?: NodeJS.Timeout;

  /** `ready` holds a trickle back until the reader has taken the last batch. */
  constructor(
    private readonly handle: (values: T[]) => void,
    private readonly ready?: () => Promise<void>,
  ) {}

  add(value: T): void {
    if (this.values.push(value) >= maxSize) this.flush();
    else this.timer ??= setTimeout(() => this.flushWhenReady(), waitMs);
  }

  flush(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    if (this.values.length > 0) this.handle(this.values.splice(0));
  }

  private flushWhenReady(): void {
    if (this.ready) void this.ready().then(() => this.flush());
    else this.flush();
  }
}
