// A real Slurm cluster on loopback: munged, slurmctld and a slurmd for each node, with ports and folders of their own.
import { type ChildProcess, execFile, spawn, spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import os from "node:os";
import path from "node:path";
import { setTimeout } from "node:timers/promises";
import { promisify } from "node:util";
import treeKill from "tree-kill";
import { findDaemon } from "../../scripts/setup/packages.mjs";
import { cleanUp, tempFolder } from "./cleanup";
import { freePort } from "./port";

export interface Slurm {
  /** Points Slurm's commands at this cluster. */
  env: { SLURM_CONF: string };
  /** A folder that is empty as seen from the nodes. Undefined where the system allows no mount namespace. */
  unshared: string | undefined;
  /** What one of Slurm's commands prints. */
  command(program: string, ...args: string[]): Promise<string>;
  /** The state of one job, or of each task of an array. */
  states(job: string): Promise<string[]>;
}

/** For `describe.skipIf`. Never true in CI, where a missing Slurm is a failure. slurmd needs root. */
export const noSlurm =
  !process.env.CI && !(process.getuid?.() === 0 && ["munged", "slurmctld", "slurmd"].every(findDaemon));

/** `main`, the default, has the first node. `low` and `high` share the second, where `high` preempts. */
const layout = [
  "PartitionName=main Nodes=n1 Default=YES",
  "PartitionName=low Nodes=n2 PriorityTier=1 PreemptMode=REQUEUE",
  "PartitionName=high Nodes=n2 PriorityTier=2",
  // A test may take this node down.
  "PartitionName=frail Nodes=n3",
  // It takes jobs and starts none.
  "PartitionName=closed Nodes=n1 State=DOWN",
];
const cpus = { n1: 64, n2: 1, n3: 1 };

async function until(what: string, isSo: () => boolean | Promise<boolean>, log: () => string): Promise<void> {
  for (const deadline = Date.now() + 60_000; !(await isSo()); await setTimeout(100)) {
    if (Date.now() > deadline) throw new Error(`Waited in vain for ${what}.\n${log()}`);
  }
}

/** It stops by itself after the test, or the file, that started it. */
export async function startSlurm(): Promise<Slurm> {
  const folder = tempFolder();
  const at = (name: string): string => path.join(folder, name);
  for (const name of ["state", "unshared"]) mkdirSync(at(name));
  writeFileSync(at("munge.key"), randomBytes(128), { mode: 0o600 });
  const nodes = [];
  for (const [name, count] of Object.entries(cpus)) {
    const address = `NodeHostname=localhost NodeAddr=127.0.0.1 Port=${await freePort()}`;
    nodes.push(`NodeName=${name} ${address} CPUs=${count} RealMemory=64000 Gres=gpu:2`);
  }
  const settings = [
    "ClusterName=test",
    "SlurmctldHost=localhost(127.0.0.1)",
    `SlurmctldPort=${await freePort()}`,
    // Without this, the daemons listen on every address.
    "CommunicationParameters=NoCtldInAddrAny,NoInAddrAny",
    "AuthType=auth/munge",
    `AuthInfo=socket=${at("munge.socket")}`,
    `SlurmUser=${os.userInfo().username}`,
    `StateSaveLocation=${at("state")}`,
    `SlurmdSpoolDir=${at("spool-%n")}`,
    `SlurmctldPidFile=${at("slurmctld.pid")}`,
    `SlurmdPidFile=${at("%n.pid")}`,
    "MailProg=/bin/true",
    "ProctrackType=proctrack/linuxproc",
    "TaskPlugin=task/none",
    "MpiDefault=none",
    "SelectType=select/cons_tres",
    "SelectTypeParameters=CR_CPU_Memory",
    "DefMemPerCPU=900",
    "GresTypes=gpu",
    // The nodes claim more than the machine has.
    "SlurmdParameters=config_overrides",
    // By default a batch job may wait three seconds for the scheduler.
    "SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0",
    "PreemptType=preempt/partition_prio",
    "PreemptMode=CANCEL",
    // Enforces --mem by polling, which needs no cgroups.
    "JobAcctGatherType=jobacct_gather/linux",
    "JobAcctGatherParams=OverMemoryKill",
    "JobAcctGatherFrequency=task=2",
    "KillWait=5",
    ...nodes,
    ...layout,
  ];
  writeFileSync(at("slurm.conf"), `${settings.join("\n")}\n`);
  writeFileSync(at("gres.conf"), "Name=gpu File=/dev/null\nName=gpu File=/dev/zero\n");

  const env = { SLURM_CONF: at("slurm.conf") };
  const options = { env: { ...process.env, ...env }, cwd: folder };
  const command = async (program: string, ...args: string[]): Promise<string> =>
    (await promisify(execFile)(program, args, options)).stdout.trim();
  const daemons: ChildProcess[] = [];
  let log = "";
  const start = (name: string, args: string[], wrapper: string[] = []): void => {
    const daemon = findDaemon(name);
    if (!daemon) throw new Error(`${name} is missing. Install Slurm (Debian: munge slurmctld slurmd slurm-client).`);
    const [program = daemon, ...rest] = [...wrapper, daemon, ...args];
    const child = spawn(program, rest, { ...options, stdio: ["ignore", "ignore", "pipe"] });
    child.stderr.on("data", (chunk: Buffer) => (log = (log + chunk.toString()).slice(-8000)));
    daemons.unshift(child);
  };
  cleanUp(async () => {
    for (const child of daemons) {
      const { pid, exitCode, signalCode } = child;
      if (!pid || exitCode !== null || signalCode !== null) continue;
      treeKill(pid, "SIGKILL");
      await once(child, "exit");
    }
  });

  const files = ["socket=munge.socket", "key-file=munge.key", "pid-file=munge.pid", "seed-file=munge.seed"];
  start("munged", ["--foreground", "--force", ...files.map((file) => `--${file.replace("=", `=${folder}/`)}`)]);
  const readLog = (): string => log;
  await until("munged", () => existsSync(at("munge.socket")), readLog);
  start("slurmctld", ["-D"]);
  await until("slurmctld", () => log.includes("Running as primary"), readLog);
  const canHide = spawnSync("unshare", ["--mount", "true"]).status === 0;
  const hide = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', at("unshared")];
  for (const name of Object.keys(cpus)) start("slurmd", ["-D", "-N", name], canHide ? hide : []);
  await until("the nodes", async () => (await command("sinfo", "--noheader", "--format=%t")) === "idle", readLog);
  // A job's processes are not slurmd's children, so Slurm has to end them.
  cleanUp(async () => {
    await command("scancel", `--user=${os.userInfo().username}`);
    const left = (): Promise<string> => command("squeue", "--noheader", "--format=%i");
    await until("the jobs to end", async () => (await left()) === "", readLog);
  });

  return {
    env,
    unshared: canHide ? at("unshared") : undefined,
    command,
    states: async (job) =>
      (await command("squeue", "--noheader", "--array", "--states=all", "--format=%T", `--jobs=${job}`)).split("\n"),
  };
}
