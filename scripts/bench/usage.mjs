// What a command of Ferry's costs in time and memory. It reads /proc, so it needs Linux.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";

const ticksPerSecond = 100;

/** Empty once the process has gone. */
function readProc(file) {
  try {
    return readFileSync(`/proc/${file}`, "utf8");
  } catch {
    return "";
  }
}

/** Of the processes that this one has waited for, and theirs. */
function cpuSeconds() {
  const fields = readProc("self/stat").split(") ").at(-1).split(" ");
  return (Number(fields[13]) + Number(fields[14])) / ticksPerSecond;
}

function peakMegabytes(pid) {
  return Number(/VmHWM:\s*(\d+)/.exec(readProc(`${pid}/status`))?.[1] ?? 0) / 1024;
}

/**
 * `cpu` counts pytest too. `memory` is the sum of the peaks of the command and its direct children, such as the
 * agent's host process: pytest is a child of that. `drive` may talk to the process.
 */
export async function usage([program, ...args], cwd, drive) {
  const [started, spent] = [performance.now(), cpuSeconds()];
  const child = spawn(program, args, { cwd, stdio: ["pipe", "pipe", "inherit"] });
  const peaks = new Map();
  const sample = () => {
    const children = readProc(`${child.pid}/task/${child.pid}/children`).split(" ").filter(Boolean);
    const own = peakMegabytes(child.pid);
    // Between fork and exec, a child shows its parent's memory.
    const others = children.filter((pid) => readProc(`${pid}/cmdline`) !== readProc(`${child.pid}/cmdline`));
    for (const [pid, peak] of [[child.pid, own], ...others.map((pid) => [pid, peakMegabytes(pid)])]) {
      peaks.set(pid, Math.max(peaks.get(pid) ?? 0, peak));
    }
  };
  const timer = setInterval(sample, 20);
  const chunks = [];
  child.stdout.on("data", (chunk) => chunks.push(chunk));
  const [[status]] = await Promise.all([once(child, "close"), drive?.(child)]).finally(() => clearInterval(timer));
  return {
    status,
    stdout: Buffer.concat(chunks).toString(),
    seconds: (performance.now() - started) / 1000,
    cpu: cpuSeconds() - spent,
    memory: [...peaks.values()].reduce((sum, peak) => sum + peak, 0),
  };
}
