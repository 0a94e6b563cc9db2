// Endings that take minutes to bring about, or a database.
import { beforeAll, describe, expect, test } from "vitest";
import { findDaemon } from "../../../scripts/setup/packages.mjs";
import { type Slurm, startSlurm } from "../../support/slurm";
import { eventually, expectCutShort, slurmProject } from "./project";

const hasAccounting = ["slurmdbd", "mariadbd"].every(findDaemon);

/** Holds the login node's agent still until the controller has forgotten the job, as a long outage would. */
async function missTheEnd(slurm: Slurm, agent: number, job: string, end: () => Promise<unknown>) {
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

describe.concurrent.each([
  { title: "without accounting", accounting: false },
  { title: "with accounting", accounting: true },
])("Slurm $title", ({ accounting }) => {
  let slurm: Slurm;
  const patient = { linkTimeout: 600 };
  const check = test.concurrent.skipIf(accounting && !hasAccounting);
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
    const job = await project.job();
    await missTheEnd(slurm, project.agent(), job, () =>
      slurm.command("sbatch", "--partition=high", "--output=/dev/null", "--wrap=true"),
    );
    expectCutShort(await run.ended(), /was preempted/);
  });

  check("says what it can of a forgotten job that never started", async () => {
    const project = slurmProject(slurm, { ...patient, partition: "closed" });
    const run = project.start();
    const [, job = ""] = await run.said(/queued as job (\d+)/);
    await missTheEnd(slurm, project.agent(), job, () => slurm.command("scancel", job));
    const { status, stderr } = await run.ended();
    expect(stderr).toContain(accounting ? "cancelled from outside Ferry before it started" : "no longer knows why");
    expect(status).toBe(3);
  });
});
