// Processes on this machine.
import type { ChildProcess } from "node:child_process";
import treeKill from "tree-kill";
import { codeOf } from "../protocol/error";

export function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}

/** Kills it with its descendants. Once it has ended, its id may be another's, so nothing is done. */
export function killTree({ pid, exitCode, signalCode }: ChildProcess): void {
  if (pid !== undefined && exitCode === null && signalCode === null) treeKill(pid, "SIGKILL", () => undefined);
}
