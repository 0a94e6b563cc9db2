import { Runner } from "../run/runner";
import type { Invocation } from "./invocation";

export async function withRunner<T>({ frontend }: Invocation, job: (runner: Runner) => Promise<T>): Promise<T> {
  const runner = new Runner(frontend);
  try {
    return await job(runner);
  } finally {
    await runner.dispose();
  }
}
