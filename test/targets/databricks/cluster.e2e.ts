import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { setTimeout } from "node:timers/promises";
import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { cases, checkCase } from "../../support/cases";
import { tempFolder } from "../../support/cleanup";
import { ferry, startFerry } from "../../support/cli";
import {
  type Call,
  noStandin,
  profileEnv,
  Refusal,
  type Standin,
  startStandin,
  testTools,
} from "../../support/databricks";
import { extended } from "../../support/extended";
import { outcomes, type RunJson } from "../../support/json";
import { type Files, makeProject } from "../../support/project";
import { pythons } from "../../support/python";

interface DoctorJson {
  steps: { name: string; status: string; detail: string }[];
}

let standin: Standin;
let env: Record<string, string>;
let config: Files;
let root: string;
/** A folder that tests on the stand-in's driver and this process both reach. */
let marks: string;

const flags = ["--target", "dev", "--json", "--python", pythons.newest];
const run = (...words: string[]) => ferry<RunJson>(root, ["run", ...flags, ...words], { env });
const write = (file: string, text: string | Buffer) => writeFileSync(path.join(root, file), text);
const marked = (name: string) =>
  existsSync(path.join(marks, name)) ? readFileSync(path.join(marks, name), "utf8") : "";
const textOf = (call: Call) => (call.path.includes("commands/execute") ? call.body.toString() : "");
const isCall = (name: string) => (call: Call) => textOf(call).replaceAll("\\", "").includes(`"call":"${name}"`);
const waitFor = (name: string) => expect.poll(() => marked(name)).not.toBe("");

/** Replaces the project's tests. In them, `mark(name)` leaves a trace and `until(name)` waits for one. */
function suite(tests: Record<string, string>): void {
  const head = [
    "import os, time",
    `def mark(name, text="x"):\n    with open(os.path.join(${JSON.stringify(marks)}, name), "a") as file: file.write(text)`,
    `def until(name):\n    while not os.path.exists(os.path.join(${JSON.stringify(marks)}, name)): time.sleep(0.02)`,
  ];
  const bodies = Object.entries(tests).map(
    ([name, body]) => `def test_${name}():\n    ${body.replaceAll("\n", "\n    ")}`,
  );
  write("test_a.py", `${[...head, ...bodies].join("\n")}\n`);
}

function results({ json, stderr }: Awaited<ReturnType<typeof run>>): string {
  const shown = Object.entries(outcomes(json)).map(
    ([id, outcome]) => `${id.replace("test_a.py::test_", "")} ${outcome}`,
  );
  return shown.join(", ") || stderr;
}

describe.skipIf(noStandin)("an all-purpose cluster", () => {
  beforeAll(async () => {
    standin = await startStandin({ startMs: 50, visibilityMs: 30, libraries: testTools() });
    env = { ...profileEnv(standin), FERRY_CACHE_DIR: tempFolder() };
    config = { "ferry.yaml": `targets: { dev: { type: databricks, cluster: ${standin.clusterId} } }` };
    root = makeProject({ ...config, "pytest.ini": "[pytest]", "lib.py": "WORD = 'old'" });
  });
  beforeEach(() => {
    standin.reset();
    marks = tempFolder();
  });

  test("a stopped cluster is started only with the flag", async () => {
    suite({ word: "import lib\nassert lib.WORD == 'old'" });
    await standin.cluster.setState("TERMINATED");
    const refused = await run();
    expect([refused.status, refused.stderr]).toEqual([3, expect.stringContaining("--start-cluster")]);
    expect(standin.calls("clusters/start")).toHaveLength(0);
    const started = await run("--start-cluster");
    expect(results(started)).toBe("word passed");
    expect(started.stderr).toContain("starting the cluster");
  });

  test("a warm run sends its edit in the one call that starts its tests", async () => {
    write("lib.py", "WORD = 'new'");
    const warm = await run("--", "-k", "word");
    expect([warm.status, results(warm)]).toEqual([1, "word failed"]);
    expect(warm.stderr).toContain("sending 1 file");
    expect(standin.calls((call) => textOf(call) !== "" && !isCall("read")(call))).toHaveLength(1);
    expect(standin.calls((call) => /contexts\/create|\/workspace\/|\/fs\//.test(call.path))).toEqual([]);
  });

  test("a lost reply, a stray 500, a lost reader and cut output cost nothing", async () => {
    suite({ once: "mark('ran')", loud: "print(os.urandom(30000).hex())\nassert False" });
    standin.settings.outputLimit = 15_000;
    const faults = [
      standin.fail({ on: isCall("run"), with: "drop", afterWork: true }),
      standin.fail({ on: "commands/status", with: "serverError", skip: 1 }),
      standin.fail({ on: isCall("read"), with: new Refusal(400, "NOT_FOUND", "ContextNotFound: it was evicted") }),
    ];
    expect(results(await run())).toBe("once passed, loud failed");
    expect(marked("ran")).toBe("x");
    expect(faults.map(({ times }) => times)).toEqual([0, 0, 0]);
  });

  test("evicted contexts are replaced, a large file goes in pieces, and a secret in no command", async () => {
    standin.loseContexts();
    write("large.bin", randomBytes(2_500_000));
    suite({ large: "assert os.path.getsize('large.bin') == 2_500_000" });
    expect(results(await run("--", "-o", "cache_dir=password-hunter2"))).toBe("large passed");
    expect(standin.calls(isCall("stash")).length).toBeGreaterThan(1);
    expect(standin.calls("workspace/import")).toHaveLength(1);
    expect(standin.files()).toEqual([]);
    rmSync(path.join(root, "large.bin"));
  });

  test("two runs at once have a context each, and Stop ends one that ignores it", extended, async () => {
    suite({
      quick: "pass",
      stubborn:
        "mark('pid', str(os.getpid()))\nwhile True:\n    try: mark('beat'); time.sleep(0.05)\n    except BaseException: pass",
    });
    const child = startFerry(root, ["run", ...flags, "--verbose"], { env });
    let heard = "";
    child.stderr.on("data", (text: string) => (heard += text));
    await waitFor("pid");
    await expect.poll(() => heard).toContain("test_a.py .");
    expect(results(await run("test_a.py::test_quick"))).toBe("quick passed");
    child.kill("SIGINT");
    expect((await once(child, "close"))[0]).toBe(130);
    const isBeating = async () => marked("beat").length < (await setTimeout(300).then(() => marked("beat").length));
    await expect.poll(isBeating).toBe(false);
  });

  test.each(["crash-os-exit", "patched-open-and-json", "noisy-stdout"])(
    "%s gives what pytest says",
    extended,
    async (name) => {
      const [sample] = cases.filter((one) => one.name === name);
      await checkCase(sample!, { python: pythons.newest, target: "dev", files: config, env, steps: ["run"] });
      expect(standin.contexts().length).toBeLessThanOrEqual(7);
    },
  );

  test("a refusal that comes after the order starts no job", async () => {
    suite({ one: "pass" });
    standin.fail({ on: isCall("read"), with: "forbidden" });
    expect([(await run()).status, standin.calls("runs/submit")]).toEqual([3, []]);
  });

  test("doctor measures the cluster, and clean ends the warm contexts", extended, async () => {
    const cleaned = await ferry<{ freed: number }>(root, ["clean", ...flags], { env });
    expect(cleaned.json.freed).toBeGreaterThan(0);
    // The UDF probe would start Spark, and has its own test.
    standin.fail({
      on: (call) => textOf(call).includes("spark.probe"),
      with: new Refusal(400, "BAD_REQUEST", "No Spark"),
    });
    const { json, status } = await ferry<DoctorJson>(root, ["doctor", ...flags], { env });
    const steps = Object.fromEntries(json.steps.map(({ name, status, detail }) => [name, `${status}: ${detail}`]));
    expect(steps).toMatchObject({
      context: expect.stringMatching(/^ok: a context starts in \d/),
      commands: expect.stringMatching(/round trip takes \d/),
      limits: "ok: a command takes 5 MB but not 8 MB, and prints 49 kB but not 100 kB",
      sharing: expect.stringMatching(/^ok/),
      workspace: expect.stringMatching(/^ok: .*an upload shows on the cluster within \d/),
      UDFs: expect.stringMatching(/^warning: .*No Spark/),
    });
    expect([status, standin.contexts(), standin.files()]).toEqual([0, [], []]);
  });

  test("where contexts share no files, results come as chunk files", async () => {
    // A warm context was started with the shared files.
    await ferry(root, ["clean", ...flags], { env });
    standin.settings.sharedFiles = false;
    suite({ one: "pass", two: "assert False" });
    expect(results(await run())).toBe("one passed, two failed");
    expect(standin.calls(isCall("read"))).toEqual([]);
    expect([standin.contexts().length, standin.files(), standin.litter()]).toEqual([1, [], []]);
  });

  test("where the command API is refused, a job runs the tests", async () => {
    suite({ one: "pass" });
    standin.fail({ on: "/api/1.2/", with: "forbidden", times: Infinity });
    const done = await run();
    expect([done.status, results(done)]).toEqual([0, "one passed"]);
    expect(done.json.problems[0]?.message).toMatch(/CAN ATTACH TO.*as a job/s);
  });

  test(
    "a restarted driver costs the running test, gets pytest in one round, and runs no test twice",
    extended,
    async () => {
      await ferry(root, ["clean", ...flags], { env });
      suite({
        before: "mark('ran')",
        during: "mark('ran')\ntime.sleep(1)\nmark('waiting')\nuntil('never')",
        after: "mark('ran')",
      });
      const running = run();
      await waitFor("waiting");
      const reads = standin.calls(isCall("read")).length;
      await expect.poll(() => standin.calls(isCall("read")).length).toBeGreaterThan(reads + 1);
      standin.settings.libraries = undefined;
      await standin.cluster.restartDriver();
      const done = await running;
      expect(results(done)).toBe("before passed, during errored, after passed");
      expect(done.stderr.match(/downloading .*/g)).toEqual(["downloading pytest, coverage"]);
      expect(marked("ran")).toBe("xxx");
    },
  );
});
