import { printable } from "../protocol/printable";
import { cleanTarget, describeCleaned } from "../run/upkeep";
import { exit, type Invocation, type SharedFlags } from "./invocation";
import { print } from "./terminal";

export async function clean({ request, frontend, signal }: Invocation, flags: SharedFlags): Promise<number> {
  try {
    const cleaned = await cleanTarget(request, frontend, signal);
    print(flags.json ? JSON.stringify(cleaned) : printable(describeCleaned(request.target, cleaned)));
  } catch (error) {
    if (!signal.aborted) throw error;
  }
  return exit.passed;
}
