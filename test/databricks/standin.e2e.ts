import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { noStandin, type Standin, startStandin } from "../support/databricks";
import { callApi, openContext, patient } from "./plainCalls";

let standin: Standin;
const api = (route: string, body?: object) => callApi(standin, route, body);
const upload = (path: string, text: string) =>
  api("2.0/workspace/import", { path, content: btoa(text), format: "RAW", overwrite: true });

function alive(pid: number) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

describe.skipIf(noStandin)("the Databricks stand-in", () => {
  beforeAll(async () => void (standin = await startStandin()));
  beforeEach(() => standin.reset());

  test("a context keeps its state, has no pytest, and loses or cuts output as Databricks does", async () => {
    const { run, say } = await openContext(standin);
    await run("import importlib.util as u; x = 41");
    expect(await say("x + 1")).toBe("Out[2]: 42");
    expect(await say("print(u.find_spec('pytest'), u.find_spec('coverage'), type(spark).__name__)")).toBe(
      "None None SparkSession",
    );
    const failed = await run("print('pri' + 'nted'); 1 / 0");
    expect(failed).toMatchObject({ resultType: "error", summary: expect.stringContaining("ZeroDivisionError</span>") });
    expect(JSON.stringify(failed)).not.toContain("printed");
    expect(await say("print('a' * 30000 + 'b' * 30000)")).toMatch(/^a{25000}\n.*max output size exceeded.*\nb{25000}$/);
    await run("dbutils.library.restartPython()");
    expect(await say("x")).toContain("NameError");
    expect(await say("%pip install pytest")).toContain("No matching distribution");
  });

  test("commands queue, show nothing until they end, and end in both ways when cancelled", async () => {
    const { start, status, cancel, end } = await openContext(standin);
    const endings = [];
    for (const round of [1, 2]) {
      const slow = await start(
        `import time; print(1); open('/Workspace/Shared/${round}', 'w').close(); time.sleep(99)`,
      );
      const next = await start("print(2)");
      await expect.poll(standin.files, patient).toContain(`/Workspace/Shared/${round}`);
      expect(await status(slow)).toMatchObject({ status: "Running", results: null });
      expect(await status(next)).toMatchObject({ status: "Queued" });
      await cancel(slow);
      endings.push(await end(slow));
      expect((await end(next)).results.data).toBe("2");
    }
    expect(endings).toMatchObject([
      { status: "Cancelled" },
      { status: "Finished", results: { cause: expect.stringContaining("CommandCancelledException") } },
    ]);
  });

  test("contexts share the driver's files unless told not to", async () => {
    const look = "import os; print(os.path.exists(os.path.expanduser('~/note')))";
    await (await openContext(standin)).run("import os; open(os.path.expanduser('~/note'), 'w').close()");
    expect(await (await openContext(standin)).say(look)).toBe("True");
    standin.settings.sharedFiles = false;
    expect(await (await openContext(standin)).say(look)).toBe("False");
  });

  test("a context is lost by a crash, an eviction or a restart, which also ends detached processes", async () => {
    const [crashed, evicted, kept] = [
      await openContext(standin),
      await openContext(standin),
      await openContext(standin),
    ];
    const pid = await kept.say(
      "import subprocess; print(subprocess.Popen(['sleep', '99'], start_new_session=True).pid)",
    );
    expect((await crashed.run("import os; os._exit(3)")).summary).toContain("unresponsive");
    expect(await crashed.state()).toMatchObject({ status: "Error" });
    standin.loseContexts([(await evicted.state()).id]);
    expect(await evicted.state()).toEqual({ http: 400, error: expect.stringContaining("ContextNotFound") });
    expect(alive(Number(pid))).toBe(true);
    await standin.cluster.restartDriver();
    expect(alive(Number(pid))).toBe(false);
    expect(await kept.state()).toMatchObject({ http: 400 });
  });

  test.for([true, false])(
    "mounts are late, strict and watched (namespace: %s)",
    async (namespace, { onTestFinished }) => {
      const shared = standin;
      onTestFinished(() => void (standin = shared));
      standin = await startStandin({ namespace, visibilityMs: 600_000 });
      const { say } = await openContext(standin);
      await upload("/Shared/late", "text");
      expect(
        await say("import os; open('/Workspace/Shared/out', 'w').close(); print(os.listdir('/Workspace/Shared'))"),
      ).toBe("['out']");
      expect(await api("2.0/workspace/export?path=/Shared/out")).toMatchObject({ http: 404 });
      standin.settings.visibilityMs = 0;
      expect(await api("2.0/workspace/export?path=/Shared/out")).toMatchObject({ http: 200 });

      const file = `'${standin.volume}/log'`;
      expect(await say(`with open(${file}, 'w') as f: f.write('one')\nprint(open(${file}).read())`)).toBe("one");
      expect(await say(`open(${file}, 'a')`)).toContain("not supported");
      expect(await say(`with open(${file}, 'wb') as f: f.write(b'12'); f.seek(0); f.write(b'3')`)).toContain(
        "not supported",
      );
      await say(`held = open(${file}, 'wb'); held.write(b'12'); held.flush()`);
      expect(await api(`2.0/fs/files${standin.volume}/log`)).toMatchObject({ http: 404 });
      await say("held.close()");
      expect(await api(`2.0/fs/files${standin.volume}/log`)).toMatchObject({ http: 200 });
      expect(standin.litter()).toEqual([]);
      await upload("/Shared/mod.py", "");
      await say(
        "os.chdir('/Workspace/Shared'); import sqlite3, sys; sys.path.append(os.getcwd()); import mod; sqlite3.connect('db')",
      );
      expect(standin.litter()).toEqual([
        expect.stringContaining("/Workspace/Shared/__pycache__/mod."),
        "/Workspace/Shared/db",
      ]);
    },
  );

  test("a task has no __file__, and fails on any SystemExit", async () => {
    await upload("/Shared/task.py", "import sys\nprint('__file__' in globals(), sys.argv[1:])\nsys.exit(0)");
    const { run_id } = await api("2.2/jobs/runs/submit", {
      tasks: [
        {
          task_key: "t",
          existing_cluster_id: standin.clusterId,
          spark_python_task: { python_file: "/Workspace/Shared/task.py", parameters: ["a"] },
        },
      ],
    });
    const get = () => api(`2.2/jobs/runs/get?run_id=${run_id}`);
    await expect
      .poll(get, patient)
      .toMatchObject({ state: { life_cycle_state: "INTERNAL_ERROR", result_state: "FAILED" } });
    expect(await api(`2.2/jobs/runs/get-output?run_id=${run_id}`)).toMatchObject({ http: 400 });
    expect(await api(`2.2/jobs/runs/get-output?run_id=${(await get()).tasks[0].run_id}`)).toMatchObject({
      logs: "False ['a']\n",
      error: "SystemExit: 0",
    });
  });

  test("a workspace file stops at 10 MB, and an expired token is refused", async () => {
    expect(await upload("/Shared/big", "a".repeat(10 * 2 ** 20 + 1))).toMatchObject({
      error_code: "MAX_NOTEBOOK_SIZE_EXCEEDED",
    });
    const headers = { authorization: `Bearer ${standin.issueToken()}` };
    const me = async () => (await fetch(`${standin.host}/api/2.0/preview/scim/v2/Me`, { headers })).status;
    expect(await me()).toBe(200);
    standin.expireTokens();
    expect(await me()).toBe(401);
  });

  test("a fault hits as often as asked, before or after the work", async () => {
    standin.fail({ on: "mkdirs", with: "rateLimit" });
    standin.fail({ on: "mkdirs", with: "drop", afterWork: true });
    expect(await api("2.0/workspace/mkdirs", { path: "/Shared/new" })).toMatchObject({ http: 429 });
    expect(await api("2.0/workspace/get-status?path=/Shared/new")).toMatchObject({ http: 404 });
    await expect(api("2.0/workspace/mkdirs", { path: "/Shared/new" })).rejects.toThrow("fetch failed");
    expect(await api("2.0/workspace/get-status?path=/Shared/new")).toMatchObject({ object_type: "DIRECTORY" });
    expect(standin.calls("mkdirs").map(({ status }) => status)).toEqual([429, 0]);
  });
});
