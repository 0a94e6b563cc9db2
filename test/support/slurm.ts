// A real Slurm cluster on loopback: munged, slurmctld and a slurmd for each node, with ports and folders of their own.
import { execFile } from "node:child_process";
import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import os from "node:os";
import path from "node:path";
import { promisify } from "node:util";
import { allIsRequired, findDaemon } from "../../scripts/setup/packages.mjs";
import { cleanUp, tempFolder } from "./cleanup";
import { type Daemons, makeDaemons } from "./daemons";
import { freePort } from "./port";

export interface SlurmOptions {
  /** Gives sacct something to ask. */
  accounting?: boolean;
  /** More lines for slurm.conf. */
  settings?: string[];
}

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

/** For `describe.skipIf`. Never true in CI on Linux, where a missing Slurm is a failure. slurmd needs root. */
export const noSlurm =
  !allIsRequired && !(process.getuid?.() === 0 && ["munged", "slurmctld", "slurmd"].every(findDaemon));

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
const user = os.userInfo().username;
const cpus = { n1: 64, n2: 1, n3: 1 };

/** slurmdbd, with a MariaDB of its own. Gives the lines for slurm.conf. */
async function startAccounting(folder: string, daemons: Daemons): Promise<string[]> {
  const [database, port] = [await freePort(), await freePort()];
  const shared = ["--no-defaults", `--datadir=${folder}/database`, `--user=${user}`, "--innodb-log-file-size=8M"];
  await promisify(execFile)("mariadb-install-db", [...shared, "--auth-root-authentication-method=normal"]);
  daemons.start("mariadbd", [...shared, "--bind-address=127.0.0.1", `--port=${database}`, `--socket=${folder}/sql`]);
  await daemons.until("MariaDB", (log) => log.includes("ready for connections"));
  const settings = [
    ...["DbdHost=localhost", `DbdPort=${port}`, "CommunicationParameters=NoInAddrAny", `SlurmUser=${user}`],
    ...[`AuthInfo=socket=${folder}/munge.socket`, `PidFile=${folder}/slurmdbd.pid`],
    ...["StorageType=accounting_storage/mysql", "StorageHost=127.0.0.1", `StoragePort=${database}`, "StorageUser=root"],
  ];
  writeFileSync(path.join(folder, "slurmdbd.conf"), `${settings.join("\n")}\n`, { mode: 0o600 });
  daemons.start("slurmdbd", ["-D"]);
  await daemons.until("slurmdbd", (log) => /slurmdbd version .* started/.test(log));
  return [
    ...["AccountingStorageType=accounting_storage/slurmdbd", "AccountingStorageHost=127.0.0.1"],
    ...[`AccountingStoragePort=${port}`, `AccountingStoragePass=${folder}/munge.socket`],
  ];
}

/** It stops by itself after the test, or the file, that started it. */
export async function startSlurm({ accounting, settings: more = [] }: SlurmOptions = {}): Promise<Slurm> {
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
    `SlurmUser=${user}`,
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
    ...more,
    ...nodes,
    ...layout,
  ];
  writeFileSync(at("gres.conf"), "Name=gpu File=/dev/null\nName=gpu File=/dev/zero\n");

  const env = { SLURM_CONF: at("slurm.conf") };
  const options = { env: { ...process.env, ...env }, cwd: folder };
  const command = async (program: string, ...args: string[]): Promise<string> =>
    (await promisify(execFile)(program, args, options)).stdout.trim();
  const daemons = await makeDaemons(options);
  const files = ["socket=munge.socket", "key-file=munge.key", "pid-file=munge.pid", "seed-file=munge.seed"];
  daemons.start("munged", ["--foreground", "--force", ...files.map((file) => `--${file.replace("=", `=${folder}/`)}`)]);
  await daemons.until("munged", () => existsSync(at("munge.socket")));
  if (accounting) settings.push(...(await startAccounting(folder, daemons)));
  writeFileSync(at("slurm.conf"), `${settings.join("\n")}\n`);
  daemons.start("slurmctld", ["-D"]);
  await daemons.until("slurmctld", (log) => log.includes("Running as primary"));
  for (const name of Object.keys(cpus)) daemons.start("slurmd", ["-D", "-N", name], at("unshared"));
  await daemons.until("the nodes", async () => (await command("sinfo", "--noheader", "--format=%t")) === "idle");
  // A job's processes are not slurmd's children, so Slurm has to end them.
  cleanUp(async () => {
    await command("scancel", `--user=${user}`);
    await daemons.until("the jobs to end", async () => (await command("squeue", "--noheader")) === "");
  });

  return {
    env,
    unshared: daemons.isolated ? at("unshared") : undefined,
    command,
    states: async (job) =>
      (await command("squeue", "--noheader", "--array", "--states=all", "--format=%T", `--jobs=${job}`)).split("\n"),
  };
}
