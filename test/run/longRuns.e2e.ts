import { once } from "node:events";
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { loadProject } from "../../src/project/project";
import { everything } from "../../src/protocol/job";
import { recentRuns } from "../../src/run/history/store";
import { Runner } from "../../src/run/runner";
import { cleanUp, tempFolder } from "../support/cleanup";
import { cacheOf, cliPath, ferry, startFerry } from "../support/cli";
import { extended } from "../support/extended";
import { flakyLink } from "../support/flakyLink";
import type { RunJson } from "../support/json";
import { isRunning } from "../support/processes";
import { type Files, makeProject, writeFiles } from "../support/project";
import { pythons } from "../support/python";
import { noSshd, type Sshd, startSshd } from "../support/sshd";

const onBox = ["run", "--target", "box", "--json"];
const outcomes = ({ results }: RunJson) => results.map(({ id, outcome }) => `${id} ${outcome}`);
const soon = <Value>(look: () => Value) => expect.poll(look, { timeout: 120_000, interval: 50 });
const allPassed = [0, 1, 2].map((n) => `test_a.py::test_step[${n}] passed`);

/** Each step notes that it began, with its agent, itself and a child, and then waits until it is let through. */
const steps = `
  import os, pathlib, subprocess, time, pytest
  @pytest.mark.parametrize("n", range(3))
  def test_step(n):
      flags = pathlib.Path(os.environ["FLAGS"])
      child = subprocess.Popen(["sleep", "300"], start_new_session=True)
      with open(flags / "began", "a") as began:
          began.write(f"{os.getppid()} {os.getpid()} {child.pid}\\n")
      while flags.exists() and not (flags / str(n)).exists(): time.sleep(0.02)
      child.kill()
`;

function scene(box: object, files: Files = { "test_a.py": steps }) {
  const flags = tempFolder();
  const target = { python: pythons.newest, install: "none", env: { FLAGS: flags }, ...box };
  const root = makeProject({ "ferry.yaml": JSON.stringify({ targets: { box: target } }), ...files });
  const file = path.join(flags, "began");
  const began = () => (existsSync(file) ? readFileSync(file, "utf8").trim().split("\n") : []);
  return {
    root,
    began,
    pass: (...numbers: number[]) => writeFiles(flags, Object.fromEntries(numbers.map((n) => [n, ""]))),
    reach: (count: number) => soon(() => began().length).toBe(count),
    /** The agent, pytest and the test's child. */
    pids: () => began().at(-1)?.split(" ") ?? [],
    async allGone() {
      await soon(() => this.pids().filter(isRunning)).toEqual([]);
    },
  };
}

function started(root: string, args: string[]) {
  const child = startFerry(root, args);
  const said = { stdout: "", stderr: "" };
  child.stdout.on("data", (text: string) => (said.stdout += text));
  child.stderr.on("data", (text: string) => (said.stderr += text));
  const ended = once(child, "close").then(() => ({ status: child.exitCode, ...said }));
  return { child, said, ended };
}

/** Stands where the target's Python would. Each connection suffers the next fault of the list. */
const saboteur = (folder: string, faults: string[]) => `#!${process.execPath}
const fs = require("node:fs");
const folder = ${JSON.stringify(folder)};
const turn = fs.readdirSync(folder).filter((name) => name.startsWith("turn")).length;
fs.writeFileSync(folder + "/turn" + turn, "");
const fault = ${JSON.stringify(faults)}[turn];
const python = require("node:child_process").spawn(${JSON.stringify(pythons.newest)}, process.argv.slice(2));
const has = (data, type) => new RegExp('"type": ?"' + type + '"').test(data.toString("latin1"));
const flip = (data) => void (data[data.length - 2] ^= 1);
let held;
python.stdin.on("error", () => {});
process.stdin.on("data", (data) => {
  if (fault === "damaged sync" && has(data, "sync")) flip(data);
  if (fault === "late start" && (held || has(data, "start"))) {
    // It arrives only once Ferry has given up on it, and has begun the run anew.
    if (!held) setInterval(() => fs.existsSync(folder + "/turn" + (turn + 2)) && python.stdin.end(Buffer.concat(held)), 50);
    (held ??= []).push(data);
    process.stdout.write(Buffer.from("fe465259".padEnd(48, "0"), "hex"));
  } else python.stdin.write(data);
});
process.stdin.on("end", () => held || python.stdin.end());
process.stdout.on("error", () => {});
python.stdout.on("data", (data) => {
  if (fault === "cut after start" && has(data, "taken")) process.exit(1);
  if (fault === "damaged log" && data.includes("test_step[1]") && data.includes('"result"')) flip(data);
  if (fault === "cut before the end" && has(data, "end")) process.exit(1);
  process.stdout.write(data);
});
python.on("close", () => process.exit());
`;

describe.skipIf(noSshd)("a run over ssh", () => {
  let sshd: Sshd;
  beforeAll(async () => {
    sshd = await startSshd();
  });
  const box = (more: object = {}) => ({ type: "ssh", host: sshd.host, sshConfig: sshd.sshConfig, ...more });
  const logsThere = () => {
    const runs = path.join(sshd.home, ".cache/pytest-ferry/runs");
    return readdirSync(runs).filter((name) => existsSync(path.join(runs, name, "events.log")));
  };

  test("goes on when the link is cut or falls silent, and reports each test once", async () => {
    const link = await flakyLink(sshd);
    const play = scene(box({ sshConfig: link.sshConfig, linkTimeout: 2 }));
    const run = ferry<RunJson>(play.root, onBox);
    await play.reach(1);
    link.down = true;
    link.cut();
    play.pass(0);
    await play.reach(2);
    await soon(() => link.refused).toBeGreaterThan(0);
    const logins = sshd.log().split("Accepted publickey").length;
    link.down = false;
    await soon(() => sshd.log().split("Accepted publickey").length).toBeGreaterThan(logins);
    const seen = path.join(sshd.home, ".cache/pytest-ferry/runs", logsThere()[0], "seen");
    await soon(() => readFileSync(seen, "utf8")).not.toBe("");
    link.freeze();
    play.pass(1, 2);
    const { status, json } = await run;
    expect({ status, outcomes: outcomes(json), began: play.began().length }).toEqual({
      status: 0,
      outcomes: allPassed,
      began: 3,
    });
    await play.allGone();
    expect(logsThere()).toEqual([]);
  });

  test("runs once, whatever happens to the frames around its start and its end", extended, async () => {
    const faults = ["damaged sync", "late start", "cut after start", "damaged log", "cut before the end"];
    const python = path.join(tempFolder(), "python.cjs");
    writeFileSync(python, saboteur(path.dirname(python), faults));
    chmodSync(python, 0o755);
    const play = scene(box({ python }));
    const run = ferry<RunJson>(play.root, onBox);
    const turn = (n: number) => soon(() => existsSync(path.join(python, `../turn${n}`))).toBe(true);
    play.pass(0, 1);
    await turn(4);
    play.pass(2);
    const { status, json } = await run;
    expect({ status, outcomes: outcomes(json), began: play.began().length }).toEqual({
      status: 0,
      outcomes: allPassed,
      began: 3,
    });
    await turn(5);
  });

  test("whose agent is killed leaves no process, and its unfinished tests are not run", async () => {
    const play = scene(box());
    const run = ferry<RunJson>(play.root, onBox);
    play.pass(0);
    await play.reach(2);
    process.kill(Number(play.pids()[0]), "SIGKILL");
    const { status, json } = await run;
    expect(status).toBe(3);
    // The agent may have died before it passed the first result on.
    expect(json.results.length + json.notRun.length).toBe(3);
    const reason: unknown = expect.stringContaining("agent on the target died");
    expect(json.notRun.slice(-2)).toEqual([1, 2].map((n) => ({ id: `test_a.py::test_step[${n}]`, reason })));
    await play.allGone();
    expect(logsThere()).toEqual([]);
  });

  test("survives its Ferry, and is stopped from an attached one while the link is down", async () => {
    const link = await flakyLink(sshd);
    const play = scene(box({ sshConfig: link.sshConfig }));
    const first = started(play.root, onBox);
    await play.reach(1);
    first.child.kill("SIGKILL");
    await first.ended;
    play.pass(0);
    await play.reach(2);
    const second = started(play.root, ["attach", "--json", "--verbose"]);
    await soon(() => second.said.stderr).toContain("test_a.py .");
    link.down = true;
    link.cut();
    await soon(() => link.refused).toBeGreaterThan(0);
    second.child.kill("SIGINT");
    link.down = false;
    const { status, stdout } = await second.ended;
    expect(status).toBe(130);
    expect(JSON.parse(stdout)).toMatchObject({
      results: [{ outcome: "passed" }],
      notRun: [{ reason: "The run was stopped." }, { reason: "The run was stopped." }],
    });
    await play.allGone();
    expect(logsThere()).toEqual([]);
  });

  test("that a closing window leaves goes on to its deadline, and says so", extended, async () => {
    const play = scene(box({ abandonAfter: 1 }));
    vi.stubEnv("FERRY_CACHE_DIR", cacheOf(play.root));
    cleanUp(() => vi.unstubAllEnvs());
    const runner = new Runner({ assets: path.dirname(cliPath), python: () => Promise.resolve(""), log: () => "" });
    const request = {
      project: await loadProject(play.root),
      mode: "run",
      target: "box",
      selection: everything,
    } as const;
    const heard: string[] = [];
    for await (const { type } of runner.run(request, new AbortController().signal)) {
      heard.push(type);
      if (type === "began") await runner.dispose();
    }
    expect(heard.at(-1)).toBe("began");
    expect(await recentRuns(play.root)).toMatchObject([{ state: "detached" }]);
    const over = path.join(sshd.home, ".cache/pytest-ferry/runs", logsThere()[0], "over");
    await soon(() => readFileSync(over, "utf8")).not.toBe("");
    await play.allGone();
    const { status, stderr, json } = await ferry<RunJson>(play.root, ["attach", "--json"]);
    expect([status, json.results]).toEqual([3, []]);
    expect(stderr).toContain('nobody had followed it for 1 s. Attach sooner, or raise the target\'s "abandonAfter"');
  });

  test(
    "is detached with two pytest roots, attached, and reopened without its target or its secret",
    extended,
    async () => {
      const link = await flakyLink(sshd);
      const play = scene(box({ sshConfig: link.sshConfig, options: { "--key": "${env:KEY}" } }), {
        "one/pytest.ini": "",
        "one/test_a.py": steps,
        "two/pytest.ini": "",
        "two/conftest.py": "def pytest_addoption(parser): parser.addoption('--key')",
        "two/test_b.py": `
        import os
        def test_comes_second(): assert os.path.exists(os.environ["FLAGS"] + "/2")
        def test_fails(request): assert request.config.getoption("--key") == ""
      `,
      });
      const { root } = play;
      const detached = await ferry<{ id: string }>(root, [...onBox, "--detach", "--coverage"], {
        env: { KEY: "s3cr3t-value" },
      });
      expect(detached.status).toBe(0);
      const { id } = detached.json;
      await play.reach(1);
      expect((await ferry(root, ["runs", "--json"])).json).toMatchObject({
        runs: [{ id, target: "box", state: "detached" }],
      });
      play.pass(0, 1, 2);
      const junit = path.join(tempFolder(), "junit.xml");
      const attached = await ferry<RunJson>(root, ["attach", id, "--json", "--junit", junit]);
      expect([attached.status, outcomes(attached.json), attached.json.problems]).toEqual([
        1,
        [
          ...allPassed.map((line) => `one/${line}`),
          "two/test_b.py::test_comes_second passed",
          "two/test_b.py::test_fails failed",
        ],
        [],
      ]);
      expect(attached.json.coverage["two/test_b.py"].executed).toEqual([1, 2, 3]);
      expect(readFileSync(junit, "utf8")).toContain('tests="5"');
      expect(logsThere()).toEqual([]);

      link.down = true;
      writeFiles(root, { "one/test_a.py": "" });
      rmSync(path.join(root, "two/test_b.py"));
      const reopened = await ferry<RunJson>(root, ["attach", "--json"]);
      const message: unknown = expect.stringContaining(
        "2 files changed since this run began (one/test_a.py, two/test_b.py)",
      );
      expect(reopened.json).toEqual({ ...attached.json, problems: [{ message, fatal: false }] });
      expect([reopened.status, link.refused]).toEqual([1, 0]);
      const kept = readdirSync(cacheOf(root), { recursive: true, withFileTypes: true }).filter((entry) =>
        entry.isFile(),
      );
      const texts = kept.map(({ parentPath, name }) => readFileSync(path.join(parentPath, name), "utf8"));
      expect(texts.join()).toContain("test_fails");
      expect(texts.join()).not.toContain("s3cr3t");
    },
  );
});

describe.skipIf(process.platform === "win32")("a run on this machine", extended, () => {
  test("ends at once with its Ferry, unless it was detached: then `ferry stop` ends it", async () => {
    const play = scene({ type: "sandbox" });
    const { child } = started(play.root, onBox);
    await play.reach(1);
    child.kill("SIGKILL");
    await play.allGone();

    const id = (await ferry(play.root, ["run", "--target", "box", "--detach"])).stdout.trim();
    cleanUp(() => play.pass(0, 1, 2));
    play.pass(0);
    await play.reach(3);
    expect((await ferry(play.root, ["stop"])).stdout).toBe(`Run ${id} is stopped: 1 passed, 2 not run.\n`);
    await play.allGone();
    expect((await ferry(play.root, ["runs"])).stdout).toMatch(/stopped +1 passed, 2 not run +all tests\n.* lost /);
    const reopened = await ferry<RunJson>(play.root, ["attach", id, "--json"]);
    expect([reopened.status, reopened.json.problems]).toEqual([1, [{ message: "The run was stopped.", fatal: true }]]);
  });
});
