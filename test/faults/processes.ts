// A trial's processes are those that inherited its mark. It signals no other.
import { readdirSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

function read(pid: number, part: string): string {
  try {
    return readFileSync(`/proc/${pid}/${part}`, "latin1");
  } catch {
    return "";
  }
}

export class Processes {
  constructor(readonly mark: string) {}

  has(pid: number): boolean {
    return read(pid, "environ").split("\0").includes(`TRIAL=${this.mark}`);
  }

  /** Returns whether it was alive. */
  kill(pid: number, signal: NodeJS.Signals = "SIGKILL"): boolean {
    try {
      return this.has(pid) && process.kill(pid, signal);
    } catch {
      return false;
    }
  }

  /** Waits for them to end. Kills those that do not, and gives their command lines. */
  async left(seconds: number): Promise<string[]> {
    const all = (): number[] =>
      readdirSync("/proc")
        .map(Number)
        .filter((pid) => pid && this.has(pid));
    for (let waits = seconds * 5; waits > 0; waits--) {
      if (all().length === 0) return [];
      await sleep(200);
    }
    return all().map((pid) => {
      const command = read(pid, "cmdline").replaceAll("\0", " ").slice(0, 300);
      this.kill(pid);
      return command;
    });
  }
}
