// The daemons of a test cluster. They end after the test, or the file, that started them.
import { type ChildProcess, spawn, spawnSync } from "node:child_process";
import { lookup } from "node:dns/promises";
import { once } from "node:events";
import os from "node:os";
import { setTimeout } from "node:timers/promises";
import treeKill from "tree-kill";
import { findDaemon } from "../../scripts/setup/packages.mjs";
import { cleanUp } from "./cleanup";

export interface Daemons {
  /** Whether each has a host name and mounts of its own. */
  isolated: boolean;
  /** `hidden` is a folder that it sees as empty, if it is isolated. */
  start(name: string, args: string[], hidden?: string): void;
  /** Fails with the daemons' last words. */
  until(what: string, isSo: (log: string) => boolean | Promise<boolean>): Promise<void>;
}

const unshare = ["unshare", "--mount", "--uts", "sh", "-c"];
const ownName = "hostname localhost";

export async function makeDaemons(options: { cwd: string; env: NodeJS.ProcessEnv }): Promise<Daemons> {
  // Slurm's daemons listen on the address of the host's name.
  const isolated = spawnSync("unshare", [...unshare.slice(1), ownName]).status === 0;
  if (!isolated && !(await lookup(os.hostname(), 4)).address.startsWith("127.")) {
    throw new Error(`Slurm would listen beyond loopback. Map ${os.hostname()} to 127.0.0.1 in /etc/hosts.`);
  }
  const children: ChildProcess[] = [];
  let log = "";
  cleanUp(async () => {
    for (const child of children.reverse()) {
      const { pid, exitCode, signalCode } = child;
      if (!pid || exitCode !== null || signalCode !== null) continue;
      treeKill(pid, "SIGKILL");
      await once(child, "exit");
    }
  });
  return {
    isolated,
    start(name, args, hidden) {
      const daemon = findDaemon(name);
      if (!daemon) throw new Error(`${name} is missing. docs/development.md names its package.`);
      const script = `${ownName} && ${hidden ? 'mount -t tmpfs none "$0" && ' : ""}exec "$@"`;
      const [program = daemon, ...rest] = [...(isolated ? [...unshare, script, hidden ?? name] : []), daemon, ...args];
      const child = spawn(program, rest, { ...options, stdio: ["ignore", "ignore", "pipe"] });
      child.stderr.on("data", (chunk: Buffer) => (log = (log + chunk.toString()).slice(-16_000)));
      children.push(child);
    },
    async until(what, isSo) {
      for (const deadline = Date.now() + 60_000; !(await isSo(log)); await setTimeout(100)) {
        if (Date.now() > deadline) throw new Error(`Waited in vain for ${what}.\n${log}`);
      }
    },
  };
}
