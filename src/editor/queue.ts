/** Does jobs one at a time, in order. */
export class Queue {
  private last: Promise<unknown> = Promise.resolve();

  /** A job whose signal aborts while it waits starts at once, so that it can wind up without waiting its turn. */
  add<T>(job: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const before = this.last;
    const done = turnOf(before, signal).then(job);
    this.last = Promise.allSettled([before, done]).then(() => undefined);
    return done;
  }
}

function turnOf(before: Promise<unknown>, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve) => {
    const start = (): void => {
      // A signal that joins others lives as long as they do while it has a listener.
      signal?.removeEventListener("abort", start);
      resolve();
    };
    signal?.addEventListener("abort", start);
    if (signal?.aborted) start();
    void before.then(start);
  });
}
