import type { Outcome } from "./events";

export function isFailure(outcome: Outcome): boolean {
  return outcome === "failed" || outcome === "errored";
}
