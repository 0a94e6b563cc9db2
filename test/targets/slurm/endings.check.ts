// Endings that take minutes to bring about, or a database.
import { beforeAll, describe, expect, test } from "vitest";
import { findDaemon } from "../../../scripts/setup/packages.mjs";
import { type Slurm, startSlurm } from "../../support/slurm";
import { eventually, expectCutShort, slurmProject } from "./project";

const hasAccounting = ["slurmdbd", "mariadbd"].every(findDaemon);

/** Holds the login node's agent still until the controller has forgotten the job, as a long outage would. */
async function missTheEnd(slurm: Slurm, cli: number | undefined, job: string, end: () => Promise<unknown>) {
  const agent = Number(await slurm.command("pgrep", "-P", String(cli), "-f", "python"));
  process.kill(agent, "SIGSTOP");
  try {
    await end();
    const isListed = async () =>
      (await slurm.command("squeue", "-h", "-t", "all", "-o", "%i")).split("\n").includes(job);
    await eventually(async () => !(await isListed()));
  } finally {
    process.kill(agent, "SIGCONT");
  }
}

describe.concurrent.for([
  { title: "without accounting", accounting: false },
  { title: "with accounting", accounting: true },
])("Slurm $title", ({ accounting }) => {
  let slurm: Slurm;
  const patient = { linkTimeout: 600 };
  const check = test.skipIf(accounting && !hasAccounting);
  beforeAll(async () => {
    slurm = await startSlurm({ accounting: accounting && hasAccounting, settings: ["MinJobAge=10"] });
  });

  check("reports the time limit", async () => {
    const run = slurmProject(slurm, { time: 1 }).start();
    expectCutShort(await run.ended(), /reached its time limit( of 1:00)?\. Raise the target's "time"/);
  });

  check("reports the preemption of a job that the controller has forgotten", async () => {
    const project = slurmProject(slurm, { ...patient, partition: "low" });
    const run = project.start();
    await missTheEnd(slurm, run.child.pid, await project.job(), () =>
      slurm.command("sbatch", "--partition=high", "--output=/dev/null", "--wrap=true"),
    );
    expectCutShort(await run.ended(), /was preempted/);
  });

  check("says what it can of a forgotten job that never started", async () => {
    const run = slurmProject(slurm, { ...patient, partition: "closed" }).start();
    const [, job = ""] = await run.said(/queued as job (\d+)/);
    await missTheEnd(slurm, run.child.pid, job, () => slurm.command("scancel", job));
    const { status, stderr } = await run.ended();
    expect(stderr).toContain(accounting ? "cancelled from outside Ferry before it started" : "no longer knows why");
    expect(status).toBe(3);
  });
});
