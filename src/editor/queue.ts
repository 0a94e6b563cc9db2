/** Does jobs one at a time, in order. */
export class Queue {
  private last: Promise<unknown> = Promise.resolve();

  /** A job whose signal aborts while it waits starts at once, so that it can wind up without waiting its turn. */
  add<T>(job: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const before = this.last;
    const done = new Promise<void>((start) => {
      if (signal?.aborted) start();
      signal?.addEventListener("abort", () => start(), { once: true });
      void before.then(() => start());
    }).then(job);
    this.last = Promise.allSettled([before, done]).then(() => undefined);
    return done;
  }
}
