import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import type { Cleaned } from "../../../src/protocol/requests";
import type { Step } from "../../../src/targets/target";
import { debugRun } from "../../run/debug/client";
import { debugpyPython } from "../../run/debug/python";
import { cases, checkCase } from "../../support/cases";
import { tempFolder } from "../../support/cleanup";
import { cacheOf } from "../../support/cli";
import { extended } from "../../support/extended";
import { outcomes, type RunJson } from "../../support/json";
import { writeFiles } from "../../support/project";
import { pythons } from "../../support/python";
import { noSlurm, type Slurm, startSlurm } from "../../support/slurm";
import { noSshd, startSshd } from "../../support/sshd";
import { eventually, expectCutShort, slurmProject, waiting } from "./project";

let slurm: Slurm;
/** Makes a file as heavy as `waiting`, so that each goes to one shard. */
const padding = `def test_c(): pass\ndef test_d(): pass\n${"#".repeat(300)}`;

const reaches = (job: string, state: string) =>
  eventually(async () => (await slurm.states(job)).every((one) => one === state));
const property = ({ results }: RunJson, name: string) =>
  results.map(({ properties }) => Object.fromEntries(properties ?? [])[name]);

describe.skipIf(noSlurm).concurrent("a slurm target", () => {
  beforeAll(async () => {
    slurm = await startSlurm();
  });

  test("reports a failed node", extended, async () => {
    const project = slurmProject(slurm, { partition: "frail" });
    const run = project.start();
    const job = await project.job();
    await slurm.command("scontrol", "update", "NodeName=n3", "State=DOWN", "Reason=test");
    expectCutShort(await run.ended(), new RegExp(`job ${job} ended because its node (n3 )?failed`));
  });

  test("reports preemption, and is not requeued where the partition would", extended, async () => {
    const project = slurmProject(slurm, { partition: "low" });
    const run = project.start();
    const job = await project.job();
    await slurm.command("sbatch", "--partition=high", "--output=/dev/null", "--wrap=true");
    expectCutShort(await run.ended(), new RegExp(`job ${job} was preempted`));
    await reaches(job, "PREEMPTED");
    expect(project.noted("job")).toBe(job);
  });

  test(
    "holds a job for re-runs, replaces it when settings change, and releases it on time and on clean",
    extended,
    async () => {
      const source = (value: number) =>
        `import os\ndef test_a(record_property):\n    record_property("job", os.environ["SLURM_JOB_ID"])\n    assert ${value}\n`;
      const project = slurmProject(slurm, { keepAlive: "10m" }, { "test_a.py": source(1) });
      const run = async (outcome: string): Promise<string> => {
        const { json, stderr } = await project.call("run");
        expect(outcomes(json), stderr).toEqual({ "test_a.py::test_a": outcome });
        return property(json, "job").join();
      };
      const first = await run("passed");
      writeFiles(project.root, { "test_a.py": source(0) });
      expect(await run("failed")).toBe(first);
      project.configure({ keepAlive: 1 });
      const brief = await run("failed");
      expect(brief).not.toBe(first);
      await reaches(first, "COMPLETED");
      await reaches(brief, "COMPLETED");
      project.configure({ keepAlive: "10m" });
      const last = await run("failed");
      expect(await slurm.states(last)).toEqual(["RUNNING"]);
      expect((await project.call<Cleaned>("clean")).json.inUse).toBe(false);
      await eventually(async () => !(await slurm.states(last)).includes("RUNNING"));
    },
  );

  test.for([1, 2])("with %i shard(s), a run outlives the login node's agent and runs no test twice", async (shards) => {
    const project = slurmProject(
      slurm,
      { shards },
      { "test_a.py": waiting, "test_b.py": `def test_b(): pass\n${padding}` },
    );
    const run = project.start();
    const job = await project.job();
    process.kill(project.agent(), "SIGKILL");
    project.letGo();
    const { status, stderr, json } = await run.ended();
    expect(status, stderr).toBe(0);
    expect(json.results.map(({ outcome }) => outcome)).toEqual(Array(6).fill("passed"));
    expect(project.noted("job")).toBe(job);
  });

  test("a job whose agent died keeps its files from other runs, and ends at the deadline", extended, async () => {
    const project = slurmProject(slurm, { abandonAfter: 2 });
    const run = project.start();
    const job = await project.job();
    process.kill(project.agent(), "SIGSTOP");
    run.child.kill("SIGKILL");
    process.kill(project.agent(), "SIGKILL");
    const tree = project.noted("tree");
    expect((await project.call("run", "test_a.py::test_before")).status).toBe(0);
    expect(project.noted("tree")).not.toBe(tree);
    await reaches(job, "COMPLETED");
    expect(project.noted("tidied")).toBe("yes");
  });

  test("reports a job that was killed for its memory", extended, async () => {
    const greedy = waiting.replace("while not", 'held = b"x" * 250_000_000\n      while not');
    const project = slurmProject(slurm, { memory: "150M" }, { "test_a.py": greedy });
    expectCutShort(await project.start().ended(), /ran out of memory and was killed. Raise the target's "memory"/);
  });

  test("reports a job that someone else cancelled", async () => {
    const project = slurmProject(slurm, {});
    const run = project.start();
    await slurm.command("scancel", await project.job());
    expectCutShort(await run.ended(), /was cancelled from outside Ferry/);
  });

  test.skipIf(noSshd)("over SSH, gives the job its resources and does everything inside it", async () => {
    const { host, sshConfig } = await startSshd();
    const trace = path.join(tempFolder(), "trace");
    const project = slurmProject(
      slurm,
      {
        ...{ host, sshConfig, python: pythons.oldest, loginSetup: `export SLURM_CONF=${slurm.env.SLURM_CONF}` },
        ...{ partition: "main", account: "lab", time: 7, cpus: 3, memory: "2 GB", gpus: 1 },
        args: ["--comment it's; $(mine)"],
        setup: [`echo "setup in $SLURM_JOB_ID" >> ${trace}`, "export TOKEN=hunter2-secret"],
      },
      {
        "conftest.py": `import os\nopen(${JSON.stringify(trace)}, "a").write("collection in " + os.environ["SLURM_JOB_ID"])`,
        "test_a.py": `${waiting}\n  def test_token(): assert os.environ["TOKEN"].startswith("hunter")`,
      },
    );
    const run = project.start();
    const job = await project.job();
    const shown = await slurm.command("scontrol", "show", "job", job);
    for (const part of ["Account=lab", "TimeLimit=00:07:00", "CPUs/Task=3", "MinMemoryNode=2G", "gpu:1", "Requeue=0"])
      expect(shown).toContain(part);
    expect(shown).toContain("Comment=it's; $(mine)");
    const script = await slurm.command("scontrol", "write", "batch_script", job, "-");
    expect(script).toContain("#!/bin/sh");
    expect(script + shown + (await slurm.command("ps", "-A", "-ww", "-o", "args"))).not.toContain("hunter2-secret");
    project.letGo();
    const { status, stderr, json } = await run.ended();
    expect(status, stderr).toBe(0);
    expect(json.results).toHaveLength(4);
    expect(readFileSync(trace, "utf8")).toBe(`setup in ${job}\ncollection in ${job}`);
    await reaches(job, "COMPLETED");
  });

  test("runs each shard as a task of one array, and a lost one costs only its own tests", async () => {
    const quick = 'import os\ndef test_b(record_property): record_property("array", os.environ["SLURM_ARRAY_JOB_ID"])';
    const project = slurmProject(slurm, { shards: 2 }, { "test_a.py": waiting, "test_b.py": `${quick}\n${padding}` });
    const run = project.start();
    const job = await project.job();
    const task = (await slurm.command("squeue", "--noheader", "--array", "--format=%A %i")).match(
      `(?:^|\n)${job} (\\S+)`,
    );
    await slurm.command("scancel", task![1]!);
    const { status, stderr, json } = await run.ended();
    expect(status, stderr).toBe(3);
    expect(json.notRun.map(({ id }) => id)).toEqual(["test_a.py::test_waits", "test_a.py::test_after"]);
    expect(json.notRun[0]?.reason).toContain(`Slurm job ${task![1]!} was cancelled`);
    expect(Object.values(outcomes(json))).toEqual(["passed", "passed", "passed", "passed"]);
    expect(property(json, "array")).toContain(task![1]!.split("_")[0]);
  });

  test("shows why a job is queued, and Stop cancels it", async () => {
    const run = slurmProject(slurm, { partition: "closed" }).start();
    const [, job = ""] = await run.said(/hpc: queued as job (\d+) \(PartitionDown\)/);
    run.child.kill("SIGINT");
    await run.ended();
    expect(await slurm.states(job)).toEqual(["CANCELLED"]);
  });

  test("Stop ends a running job after its fixtures' teardown, despite keep-alive", async () => {
    const project = slurmProject(slurm, { keepAlive: "10m" });
    const run = project.start();
    const job = await project.job();
    run.child.kill("SIGINT");
    await run.ended();
    expect(project.noted("tidied")).toBe("yes");
    await eventually(async () => /CANCELLED|COMPLETED/.test((await slurm.states(job)).join()));
    expect(readdirSync(path.join(cacheOf(project.root), "pytest-ferry", "slurm"))).toEqual([]);
  });

  test.for([
    [{ partition: "nope" }, /Slurm rejected the job: invalid partition specified: nope.*Correct the target's/],
    [
      { setup: ["true", "echo 'no such module' >&2; false"] },
      /Setup line 2 failed on the compute node .* no such module/,
    ],
    [{ python: "/no/python" }, /Python was not found on the compute node/],
  ] as const)("explains %j", async ([settings, why]) => {
    const { status, stderr } = await slurmProject(slurm, settings).call("run");
    expect(stderr).toMatch(why);
    expect(status).toBe(3);
  });

  test("says when compute nodes cannot see Ferry's folder", extended, async ({ skip }) => {
    if (!slurm.unshared) skip();
    const { status, stderr } = await slurmProject(slurm, { dir: slurm.unshared }).call("run");
    expect(stderr).toMatch(/could not use .*unshared.* on the compute node.*"dir"/);
    expect(status).toBe(3);
  });

  test("doctor checks the settings, and Python on a compute node", extended, async () => {
    const { json, stderr } = await slurmProject(slurm, { python: pythons.oldest }).call<{ steps: Step[] }>("doctor");
    const said = json.steps.map(({ name, status, detail }) => `${name} ${status}: ${detail}`).join("\n");
    expect(said, stderr).toMatch(/Slurm ok: slurm.* accepts.*\nnode ok.*\nPython ok: Python 3\.8/);
  });

  test("debugs on the compute node", extended, async () => {
    const project = slurmProject(
      slurm,
      { dir: tempFolder(), loginSetup: `export SLURM_CONF=${slurm.env.SLURM_CONF}` },
      { "test_a.py": "import os\ndef test_a():\n    found = 3\n    assert found == 3\n" },
    );
    const run = await debugRun(project.root, "hpc", debugpyPython());
    await run.begin({ "test_a.py": 4 });
    const { at, evaluate } = await run.paused();
    expect(at).toBe("breakpoint test_a.py:4");
    expect(await evaluate("found, os.environ['SLURMD_NODENAME']")).toBe("(3, 'n1')");
    await run.ask("continue");
    expect(await run.ended).toEqual({ test_a: "passed" });
  });

  test.for(cases.filter(({ name }) => name === "crash-os-exit"))("$name gives what pytest says", extended, (sample) =>
    checkCase(sample, {
      python: pythons.newest,
      target: "hpc",
      files: { "ferry.yaml": "targets: { hpc: { type: slurm } }" },
      env: slurm.env,
    }),
  );
});
