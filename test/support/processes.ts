import { execFileSync } from "node:child_process";

/** A process that has ended and awaits its parent does not count. */
export function isRunning(pid: string): boolean {
  try {
    return !execFileSync("ps", ["-o", "stat=", "-p", pid], { encoding: "utf8" }).startsWith("Z");
  } catch {
    return false;
  }
}
