import { printable } from "../protocol/printable";
import { checkTarget } from "../run/upkeep";
import { failed } from "../targets/steps";
import type { Step } from "../targets/target";
import { exit, type Invocation, type SharedFlags } from "./invocation";
import { paint, print } from "./terminal";

const colours = { ok: "green", warning: "yellow", failed: "red" } as const;

function printJson(target: string, ok: boolean, steps: Step[]): void {
  const shown = steps.map(({ name, status, detail, fix }) => ({ name, status, detail, fix: fix ?? null }));
  print(JSON.stringify({ target, ok, steps: shown }));
}

export async function doctor({ request, frontend, signal }: Invocation, flags: SharedFlags): Promise<number> {
  const steps: Step[] = [];
  for await (const step of checkTarget(request, frontend, signal)) {
    steps.push(step);
    if (flags.json) continue;
    print(`${paint(colours[step.status], step.status.padEnd(8))}${step.name.padEnd(10)} ${printable(step.detail)}`);
    if (step.fix) print(`${" ".repeat(19)}${printable(step.fix)}`);
  }
  const failure = steps.find(({ status }) => status === "failed");
  const ok = !failure && !signal.aborted;
  if (flags.json) printJson(request.target, ok, steps);
  else if (!signal.aborted) print(printable(`${request.target} is ${ok ? "ready" : "not ready"}.`));
  return failure ? exit[failure.kind ?? "target"] : exit.passed;
}

/** A ferry.yaml that cannot be read fails the first step. */
export function reportRefusal(error: unknown, flags: SharedFlags): Promise<void> {
  if (flags.json) printJson(flags.target, false, [failed("config", error)]);
  return Promise.resolve();
}
