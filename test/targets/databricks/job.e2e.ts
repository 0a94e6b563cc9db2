import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import path from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { tempFolder } from "../../support/cleanup";
import { ferry, startFerry } from "../../support/cli";
import { noStandin, profileEnv, Refusal, type Standin, startStandin, testTools } from "../../support/databricks";
import { extended } from "../../support/extended";
import { outcomes, type RunJson } from "../../support/json";
import { type Files, makeProject } from "../../support/project";
import { pythons } from "../../support/python";
import { writeWheels } from "../../support/wheels";

const onJob = ["run", "--target", "job", "--json", "--python", pythons.newest];
const patiently = { timeout: 120_000, interval: 100 };

describe.skipIf(noStandin)("a job run", () => {
  let standin: Standin;
  let env: Record<string, string>;

  beforeAll(async () => {
    standin = await startStandin({ startMs: 50, visibilityMs: 30, libraries: testTools() });
    env = profileEnv(standin);
  });

  /** Each test is written to `journal` as it runs. */
  function project(target: object, files: Files): { root: string; ran: () => string[] } {
    standin.reset();
    standin.runs.length = 0;
    const journal = path.join(tempFolder(), "journal");
    const job = { type: "databricks", install: "none", env: { JOURNAL: journal }, ...target };
    const root = makeProject({
      "ferry.yaml": JSON.stringify({ targets: { job } }),
      "pytest.ini": "[pytest]",
      "conftest.py": `
        import os, pytest
        def note(line):
            with open(os.environ["JOURNAL"], "a") as file:
                print(line, file=file)
        @pytest.fixture(autouse=True)
        def journal(request):
            note(request.node.name)
            yield
            if request.node.name == "test_waits":
                note("torn down")
      `,
      ...files,
    });
    return { root, ran: () => (existsSync(journal) ? readFileSync(journal, "utf8").trim().split("\n") : []) };
  }

  const waiting = {
    "test_a.py": "import time\ndef test_first(): pass\ndef test_waits(): time.sleep(600)\ndef test_last(): pass",
  };

  /** Resolves once the client has fetched the news that `test_waits` began. */
  async function startWaiting(root: string, ran: () => string[]) {
    const child = startFerry(root, [...onJob, "--verbose", "--", "-v"], { env });
    const said = { stdout: "", stderr: "" };
    child.stdout.on("data", (text: string) => (said.stdout += text));
    child.stderr.on("data", (text: string) => (said.stderr += text));
    const closed = once(child, "close").then(([status]) => status as number | null);
    await expect.poll(ran, patiently).toContain("test_waits");
    await expect.poll(() => said.stderr, patiently).toContain("test_waits");
    return { child, said, closed };
  }

  test(
    "on serverless takes a large bundle and wheels in one start, though the submission is repeated",
    extended,
    async () => {
      const links = tempFolder();
      writeWheels(links, [
        ["top", "1.0", "leaf"],
        ["leaf", "1.0"],
      ]);
      const { root, ran } = project(
        { serverless: true, install: ["top"], wheels: "local" },
        {
          "large.bin": randomBytes(11e6),
          "test_a.py": `
          import os, leaf, top
          def test_large(): assert os.path.getsize("large.bin") == 11e6
          def test_fails(dbutils): assert not dbutils
        `,
        },
      );
      const lost = standin.fail({ on: "runs/submit", with: "drop", afterWork: true });
      const local = { PIP_NO_INDEX: "1", PIP_FIND_LINKS: links };
      const run = await ferry<RunJson>(root, [...onJob, "--coverage"], { env: { ...env, ...local } });
      expect(outcomes(run.json), run.stderr).toEqual({
        "test_a.py::test_large": "passed",
        "test_a.py::test_fails": "failed",
      });
      expect(run.status).toBe(1);
      expect(run.json.coverage["test_a.py"]?.executed).toEqual([1, 2, 3]);
      expect(lost.times).toBe(0);
      expect(run.stderr.match(/sending \d+ file/g)).toHaveLength(1);
      expect(ran()).toEqual(["test_large", "test_fails"]);
      await expect.poll(() => standin.runs.map(({ result }) => result), patiently).toEqual(["SUCCESS"]);
      expect(run.stderr).toContain(`the run's page is ${standin.host}`);
      expect([...standin.files(), ...standin.litter()]).toEqual([]);
    },
  );

  test("on a job cluster carries on in a new run after a test kills the interpreter", async () => {
    const { root, ran } = project(
      { jobCluster: { spark_version: "15.4.x-scala2.12" }, volume: standin.volume },
      { "test_a.py": "import os\ndef test_first(): pass\ndef test_kills(): os._exit(7)\ndef test_last(): pass" },
    );
    standin.settings.visibilityMs = 400;
    standin.fail({ on: "runs/get", with: "serverError" });
    const run = await ferry<RunJson>(root, onJob, { env });
    expect(Object.values(outcomes(run.json)), run.stderr).toEqual(["passed", "errored", "passed"]);
    expect(run.status).toBe(1);
    expect(ran()).toEqual(["test_first", "test_kills", "test_last"]);
    await expect.poll(() => standin.runs.map(({ result }) => result), patiently).toEqual(["FAILED", "SUCCESS"]);
    expect(standin.calls(`${standin.volume}/`).some((call) => call.path.endsWith(".chunk"))).toBe(true);
    expect(standin.files()).toEqual([]);
  });

  test("streams results, and Stop tears fixtures down, cancels it and removes its files", async () => {
    const { root, ran } = project({ serverless: true }, waiting);
    const { child, said, closed } = await startWaiting(root, ran);
    expect(said.stderr).toMatch(/test_first.*PASSED/);
    child.kill("SIGINT");
    expect(await closed).not.toBe(0);
    expect(standin.runs.map(({ result }) => result)).toEqual(["CANCELED"]);
    expect(ran()).toEqual(["test_first", "test_waits", "torn down"]);
    expect(standin.files()).toEqual([]);
  });

  test("stands in for refused commands, and is not started again when it times out", extended, async () => {
    const { root, ran } = project({ cluster: standin.clusterId, timeout: 900 }, waiting);
    standin.fail({ on: "/api/1.2/", with: "forbidden", times: Infinity });
    const { said, closed } = await startWaiting(root, ran);
    expect(standin.runs[0]?.submission).toMatchObject({
      timeout_seconds: 900,
      tasks: [{ existing_cluster_id: standin.clusterId }],
    });
    standin.runs[0]?.stop("TIMEDOUT");
    expect(await closed).toBe(3);
    expect(said.stderr).toContain('Raise the target\'s "timeout"');
    expect(standin.runs).toHaveLength(1);
    expect(standin.files()).toEqual([]);
  });

  test("that cannot read its script is tried again, and then gives the task's own error", async () => {
    const { root } = project({ serverless: true }, waiting);
    standin.fail({ on: ({ json }) => String(json?.path).endsWith(".py"), with: new Refusal(200, "", ""), times: 3 });
    const run = await ferry(root, onJob, { env });
    expect(run.stderr).toContain("before any result came back: Cannot read the python file /Workspace/Users/");
    expect(run.status).toBe(3);
    expect(standin.runs).toHaveLength(3);
    expect(standin.files()).toEqual([]);
  });

  test(
    "is detached; another run spares its results, which attach fetches, and stop cancels one",
    extended,
    async () => {
      const { root, ran } = project({ serverless: true }, waiting);
      const detach = async (...tests: string[]) =>
        (await ferry<{ id: string }>(root, [...onJob, "--detach", ...tests], { env })).json.id;
      const first = await detach("test_a.py::test_first");
      await expect.poll(() => standin.runs[0]?.result, patiently).toBe("SUCCESS");
      await detach();
      await expect.poll(ran, patiently).toContain("test_waits");
      expect((await ferry(root, ["stop", "--json"], { env })).json).toMatchObject({
        state: "stopped",
        counts: { passed: 1, notRun: 2 },
      });
      const { status, json } = await ferry<RunJson>(root, ["attach", first, "--json"], { env });
      expect([status, outcomes(json)]).toEqual([0, { "test_a.py::test_first": "passed" }]);
      expect(standin.runs.map(({ result }) => result)).toEqual(["SUCCESS", "CANCELED"]);
      expect(ran()).toEqual(["test_first", "test_first", "test_waits", "torn down"]);
      expect(standin.files()).toEqual([]);
    },
  );

  test("of a killed client keeps its files while it goes on, and then they are cleaned", extended, async () => {
    const { root } = project({ serverless: true }, waiting);
    standin.settings.startMs = 600_000;
    const child = startFerry(root, onJob, { env });
    let said = "";
    child.stderr.on("data", (text: string) => (said += text));
    await expect.poll(() => said, patiently).toContain("starting serverless compute");
    child.kill("SIGKILL");
    await once(child, "close");
    const clean = () => ferry(root, ["clean", "--target", "job"], { env });
    expect((await clean()).stdout).toContain("a live run may need");
    standin.runs[0]!.state = "TERMINATED";
    expect((await clean()).stdout).toMatch(/^Removed [\d.]+ kB/);
    expect(standin.files()).toEqual([]);
  });
});
