import { once } from "node:events";
import { chmodSync, existsSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import path from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { loadProject } from "../../src/project/project";
import { everything } from "../../src/protocol/job";
import { RunRecord } from "../../src/run/record";
import { Runner } from "../../src/run/runner";
import type { Question } from "../../src/targets/target";
import { cleanUp, tempFolder } from "../support/cleanup";
import { cliPath, ferry, startFerry } from "../support/cli";
import { outcomes, type RunJson } from "../support/json";
import { freePort } from "../support/port";
import { isRunning } from "../support/processes";
import { type Files, makeProject, writeFiles } from "../support/project";
import { pythons } from "../support/python";
import { noSshd, type Sshd, startSshd } from "../support/sshd";

const onBox = ["run", "--target", "box", "--json"];
const patiently = { timeout: 120_000 };

describe.skipIf(noSshd)("an ssh target with a banner and a chatty profile", () => {
  let sshd: Sshd;
  beforeAll(async () => {
    sshd = await startSshd({ banner: "Authorised use only", chatty: true });
  });

  function project(files: Files, target: object = {}, { host, sshConfig } = sshd): string {
    const box = { type: "ssh", host, sshConfig, python: pythons.newest, ...target };
    return makeProject({ "ferry.yaml": JSON.stringify({ targets: { box } }), ...files });
  }

  test("runs the bundle, shows local paths, and then sends only what changed", async () => {
    const root = project(
      {
        "setup.cfg": "[tool:pytest]\npython_files = check_*.py\n",
        ".gitignore": "*.log\n",
        "debug.log": "",
        "src/calc/__init__.py": "def sign(n):\n    if n < 0:\n        return -1\n    return 1\n",
        "tests/conftest.py": "import pytest\n@pytest.fixture\ndef word(): return 'olá'\n",
        "tests/données 1.txt": "olá",
        "tool.sh": "#!/bin/sh\n",
        "old/check_old.py": "def test_old(): pass\n",
        "tests/check_a.py": `
          import os, pathlib, shutil, sys
          from calc import sign
          def test_sign(): assert sign(2) == 1
          def test_data(word): assert pathlib.Path("tests/données 1.txt").read_text("utf8") == word
          def test_run_bit(): assert os.access("tool.sh", os.X_OK)
          def test_place():
              assert os.getcwd().startswith(os.environ["HOME"])
              assert not os.path.exists("debug.log") and not os.path.exists("litter")
              open("litter", "w").close()
              assert shutil.which("pytest") == os.path.join(os.path.dirname(sys.executable), "pytest")
              assert (os.environ["SET_UP"], os.environ["ODD"]) == ("a b", "it's $HOME")
          def test_fails():
              raise ValueError(__file__)
        `,
      },
      {
        setup: ["echo loading", "export SET_UP='a b'"],
        env: { ODD: "it's $HOME", PYTHONPATH: makeProject({ "calc.py": "stale" }) },
      },
    );
    const source = path.join(root, "src/calc/__init__.py");
    chmodSync(path.join(root, "tool.sh"), 0o755);
    utimesSync(source, 1e9, 1e9);
    const first = await ferry<RunJson>(root, [...onBox, "--coverage"]);
    const passing = {
      "tests/check_a.py::test_sign": "passed",
      "tests/check_a.py::test_data": "passed",
      "tests/check_a.py::test_run_bit": "passed",
      "tests/check_a.py::test_place": "passed",
      "tests/check_a.py::test_fails": "failed",
    };
    expect(outcomes(first.json)).toEqual({ ...passing, "old/check_old.py::test_old": "passed" });
    expect(first.status).toBe(1);
    expect(first.stderr).toContain("box: connecting\nbox: sending 9 files\n");
    expect(first.json.results.at(-1)).toMatchObject({
      message: `ValueError: ${root}/tests/check_a.py`,
      location: { file: "tests/check_a.py", line: 13 },
    });
    expect(first.stdout).not.toContain(sshd.home);
    expect(first.json.coverage["src/calc/__init__.py"]).toMatchObject({ executed: [1, 2, 4], missing: [3] });

    const { size } = statSync(source);
    writeFileSync(source, readFileSync(source, "utf8").replace("return 1", "return 2"));
    utimesSync(source, 1e9, 1e9);
    expect(statSync(source)).toMatchObject({ size, mtimeMs: 1e12 });
    chmodSync(path.join(root, "tool.sh"), 0o644);
    rmSync(path.join(root, "old"), { recursive: true });
    const second = await ferry<RunJson>(root, onBox);
    expect(second.stderr).toContain("sending 2 files\n");
    expect(outcomes(second.json)).toEqual({
      ...passing,
      "tests/check_a.py::test_sign": "failed",
      "tests/check_a.py::test_run_bit": "failed",
    });
  });

  test("two runs at once each keep the files that they started with", async () => {
    const meeting = tempFolder();
    const root = project({
      "value.txt": "one",
      "test_a.py": `
        import os, pathlib, time
        def test_a():
            mine = pathlib.Path("value.txt").read_text()
            pathlib.Path(${JSON.stringify(meeting)}, mine).touch()
            while len(os.listdir(${JSON.stringify(meeting)})) < 2: time.sleep(0.02)
            assert pathlib.Path("value.txt").read_text() == mine
      `,
    });
    const first = ferry(root, onBox);
    await expect.poll(() => existsSync(path.join(meeting, "one")), patiently).toBe(true);
    writeFiles(root, { "value.txt": "two" });
    const runs = await Promise.all([first, ferry(root, onBox)]);
    expect(runs.map(({ status }) => status)).toEqual([0, 0]);
  });

  test("Ctrl-C ends the whole process tree there", async () => {
    const pids = path.join(tempFolder(), "pids");
    const root = project({
      "test_a.py": `
        import os, subprocess, time
        def test_hangs():
            child = subprocess.Popen(["sleep", "300"], start_new_session=True)
            with open("pids", "w") as file: file.write(f"{os.getpid()} {child.pid}")
            os.rename("pids", ${JSON.stringify(pids)})
            time.sleep(300)
        def test_next(): pass
      `,
    });
    const child = startFerry(root, onBox);
    let stdout = "";
    child.stdout.on("data", (text: string) => (stdout += text));
    await expect.poll(() => existsSync(pids), patiently).toBe(true);
    const started = readFileSync(pids, "utf8").split(" ");
    expect(started.map(isRunning)).toEqual([true, true]);
    child.kill("SIGINT");
    await once(child, "close");
    await expect.poll(() => started.filter(isRunning), patiently).toEqual([]);
    expect(child.exitCode).toBe(130);
    expect(JSON.parse(stdout)).toMatchObject({
      results: [],
      notRun: ["test_hangs", "test_next"].map((name) => ({ id: `test_a.py::${name}`, reason: "The run was stopped." })),
    });
  });

  test("a lost connection passes no unfinished test, and gives status 3", async () => {
    const failing = await startSshd();
    const began = path.join(tempFolder(), "began");
    const source = `import time\ndef test_a():\n    open(${JSON.stringify(began)}, "w").close()\n    time.sleep(300)`;
    const run = ferry<RunJson>(project({ "test_a.py": source }, { reconnectFor: 1 }, failing), onBox);
    await expect.poll(() => existsSync(began), patiently).toBe(true);
    await failing.stop();
    const { status, json } = await run;
    expect(json.results.filter(({ outcome }) => outcome === "passed")).toEqual([]);
    expect(status).toBe(3);
  });

  const oneTest = { "test_a.py": "def test_a(): pass" };

  async function expectRefusal(root: string, message: RegExp): Promise<void> {
    const { status, stderr, json } = await ferry<RunJson>(root, onBox);
    expect(stderr.replace(/^box: .*\n/gm, "")).toMatch(new RegExp(`^ferry: .*${message.source}.*\n$`));
    expect({ status, results: json.results }).toEqual({ status: 3, results: [] });
  }

  test.each([
    ["no Python", () => ({ python: "/no/python" }), /no Python at "\/no\/python" on ferry-test\. Set the/],
    ["no pytest", () => ({ python: pythons.bare, install: "none" }), /pytest.*install/],
    ["a failing setup line", () => ({ setup: ["true", "false"] }), /Setup line 2 .* Correct/],
    ["a dir that is a file", () => ({ dir: sshd.sshConfig }), /cannot keep files in .* set the target's `dir`/],
  ])("%s gives one message and status 3", (_, target, message) => expectRefusal(project(oneTest, target()), message));

  test("so does a host that does not answer", async () => {
    const sshConfig = path.join(tempFolder(), "config");
    writeFileSync(sshConfig, `Port ${await freePort()}\n${readFileSync(sshd.sshConfig, "utf8")}`);
    await expectRefusal(project(oneTest, { sshConfig }), /Cannot reach ferry-test .*Connection refused.* Check/);
  });

  test("so does a refused login", async () => {
    const refusing = await startSshd({ refuseKey: true });
    await expectRefusal(project(oneTest, {}, refusing), /login to ferry-test was refused.* Check/);
  });

  test("ssh's questions reach the front end, and a second run needs no new login", async () => {
    const guarded = await startSshd({ passphrase: "open sesame", unknownHostKey: true });
    const root = project(oneTest, {}, guarded);
    const asked: Question["kind"][] = [];
    const answers = ["yes", undefined, "open sesame"];
    const runner = new Runner({
      assets: path.dirname(cliPath),
      python: () => Promise.resolve(pythons.newest),
      log: () => undefined,
      ask: ({ kind }) => Promise.resolve(answers[asked.push(kind) - 1]),
    });
    cleanUp(() => runner.dispose());
    async function run(): Promise<string[]> {
      const record = new RunRecord();
      const request = { project: await loadProject(root), mode: "run", target: "box", selection: everything } as const;
      for await (const update of runner.run(request, new AbortController().signal)) record.add(update);
      return record.results.map(({ outcome }) => outcome);
    }
    await expect(run()).rejects.toThrow(/login to ferry-test was cancelled/);
    expect(await run()).toEqual(["passed"]);
    writeFiles(root, { "test_a.py": "def test_a(): fail" });
    expect(await run()).toEqual(["failed"]);
    expect(asked).toEqual(["confirm", "secret", "secret"]);
    expect(guarded.log().match(/Accepted publickey/g)).toHaveLength(1);
  });
});
