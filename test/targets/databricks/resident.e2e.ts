import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import path from "node:path";
import { beforeAll, expect, test, vi } from "vitest";
import { loadProject } from "../../../src/project/project";
import type { RunEvent } from "../../../src/protocol/events";
import { everything, type Job } from "../../../src/protocol/job";
import { LogReader } from "../../../src/protocol/log";
import { planWork } from "../../../src/run/jobs";
import { executeOrders } from "../../../src/targets/databricks/orders";
import { chunkName, readChunk } from "../../../src/targets/databricks/parcel";
import { cases, copyCase } from "../../support/cases";
import { tempFolder } from "../../support/cleanup";
import { extended } from "../../support/extended";
import { isRunning } from "../../support/processes";
import { makeProject, writeFiles } from "../../support/project";
import { pythons } from "../../support/python";
import { LiveDriver } from "./liveInterpreter";

beforeAll(() => void vi.stubEnv("FERRY_CACHE_DIR", tempFolder()));

async function run(driver: LiveDriver, root: string, job: Partial<Job> = {}, signal = new AbortController().signal) {
  const request = { project: await loadProject(root), mode: "run", selection: everything, args: [] } as const;
  const events: RunEvent[] = [];
  for (const work of await planWork({ ...request, args: [], target: "sandbox" }, { type: "sandbox", install: "none" }))
    for await (const event of executeOrders(driver, { ...work, job: { ...work.job, ...job } }, signal))
      events.push(event);
  const results = events.flatMap((event) => (event.type === "result" ? [event.result] : []));
  return {
    events,
    results,
    outcomes: Object.fromEntries(results.map(({ id, outcome }) => [id, outcome])),
    said: events.map((event) => ("text" in event ? event.text : "message" in event ? event.message : "")).join(""),
    executed: (file: string) =>
      events.flatMap((event) =>
        event.type === "coverage" && event.coverage.file === file ? event.coverage.executed : [],
      ),
  };
}

test("one interpreter runs unrelated projects in turn, and a new one takes over after a crash", extended, async () => {
  const driver = new LiveDriver(pythons.newest, tempFolder());
  for (const name of ["patched-open-and-json", "src-layout-data-files", "noisy-stdout", "crash-os-exit"]) {
    const sample = cases.find((one) => one.name === name);
    if (!sample) throw new Error(name);
    expect(driver.interpreters).toBe(1);
    const ran = await run(driver, copyCase(sample), { args: sample.args });
    expect(ran.outcomes, ran.said).toEqual(sample.tests);
  }
  expect(driver.interpreters).toBe(2);
});

const vandal = `
  import builtins, json, logging, multiprocessing, os, signal, sys, typing
  import lib

  class Codec(json.JSONEncoder):
      parts: typing.List["Codec"]

  def test_finds_nothing_of_the_last_run(spark):
      assert spark == "the session"
      assert not hasattr(builtins, "left") and "LEFT" not in os.environ and "stub" not in sys.modules
      assert json.loads("1") == 1 and json.JSONDecoder().decode("2") == 2 and "/left" not in sys.path
      assert signal.getsignal(signal.SIGUSR1) == signal.SIG_DFL and not logging.getLogger("left").handlers
      assert typing.get_type_hints(Codec)["parts"].__args__ == (Codec,)
      assert [one for one in json.JSONEncoder.__subclasses__() if one.__name__ == "Codec"] == [Codec]
      multiprocessing.set_start_method("spawn")

  def test_value():
      assert lib.value() == 1

  def test_leaves_a_mess():
      with open(os.environ["COUNT"], "a") as file:
          file.write("x")
      builtins.left = os.environ["LEFT"] = "yes"
      sys.modules["stub"] = type(sys)("stub")
      sys.path.append("/left")
      signal.signal(signal.SIGUSR1, lambda *_: None)
      logging.getLogger("left").addHandler(logging.NullHandler())
      os.chdir("/")

  def teardown_module():
      import atexit
      atexit.register(lambda: (setattr(json, "loads", lambda _: 0), setattr(json.JSONDecoder, "decode", lambda *_: 0)))
`;

test("a warm interpreter runs the edited code and keeps nothing of the run before", async () => {
  const driver = new LiveDriver(pythons.newest, tempFolder());
  const lib = (value: number) => ({ "lib.py": `def value():\n    return ${value}\n` });
  const root = makeProject({ "test_a.py": vandal, ...lib(1) });
  const count = path.join(tempFolder(), "count");
  const job = { coverage: true, env: { COUNT: count } };
  const look = () =>
    driver.runner.execute(
      "import os, sys; print(sys.path, sys.argv, sys.meta_path, os.getcwd(), os.environ, sys.gettrace())",
    );
  // The runtime has loaded an older copy of the project.
  await driver.runner.execute("import sys; older = sys.modules['lib'] = type(sys)('lib')");
  const before = await look();
  // A library's thread, such as pyspark starts, does not cost the interpreter.
  writeFiles(root, {
    "conftest.py": "import threading\nthreading.Thread(target=threading.Event().wait, daemon=True).start()",
  });
  const first = await run(driver, root, job);
  expect(Object.values(first.outcomes), first.said).toEqual(["passed", "passed", "passed"]);
  writeFiles(root, lib(2));
  const second = await run(driver, root, job);
  expect(Object.values(second.outcomes), second.said).toEqual(["passed", "failed", "passed"]);
  expect([first.executed("lib.py"), second.executed("lib.py")]).toEqual([
    [1, 2],
    [1, 2],
  ]);
  expect(second.said).toContain("sending 1 file");
  expect(await look()).toBe(before);
  expect(await driver.runner.execute("print(sys.modules['lib'] is older)")).toBe("True\n");
  expect([driver.interpreters, driver.orders.length]).toEqual([1, 2]);

  for (const order of driver.orders) expect(await driver.runner.call({ call: "run", order })).toEqual({ spent: false });
  expect(readFileSync(count, "utf8")).toBe("xx");

  for (const lost of ["manifests", "trees"]) rmSync(path.join(driver.disk, "pytest-ferry", lost), { recursive: true });
  // A thread that still runs the project's code cannot be taken back.
  writeFiles(root, {
    "conftest.py": "import threading\nthreading.Thread(target=lambda: threading.Event().wait(), daemon=True).start()",
  });
  expect((await run(driver, root, { env: job.env })).outcomes).toEqual(second.outcomes);
  expect([driver.interpreters, driver.orders.length]).toEqual([2, 4]);
});

test("off the main thread, Stop ends the test and its child, and a run that nobody follows ends too", async () => {
  const driver = new LiveDriver(pythons.oldest, tempFolder(), ["thread"]);
  const note = path.join(tempFolder(), "pid");
  const root = makeProject({
    "test_a.py": `
      import os, subprocess, time
      def test_waits():
          child = subprocess.Popen(["sleep", "600"], start_new_session=True)
          with open(os.environ["NOTE"], "w") as file:
              file.write(str(child.pid))
          while True:
              time.sleep(0.01)`,
  });
  const stop = new AbortController();
  const running = run(driver, root, { env: { NOTE: note } }, stop.signal);
  await expect.poll(() => existsSync(note) && readFileSync(note, "utf8")).toBeTruthy();
  stop.abort();
  expect((await running).events.at(-1)).toEqual({ type: "finished", status: "stopped" });
  await expect.poll(() => isRunning(readFileSync(note, "utf8").trim())).toBe(false);

  const [order] = driver.orders;
  if (!order) throw new Error("There was no order.");
  await driver.runner.call({ call: "run", order: { ...order, run: "unread", patience: 0.5 } });
  expect(readFileSync(path.join(driver.disk, "pytest-ferry/runs/unread/events.log"), "utf8")).toContain(
    "stopped following",
  );
  expect(driver.interpreters).toBe(1);
});

test(
  "without a takeover or a supervisor, the rest run from another order, and the outbox has the log",
  extended,
  async () => {
    const driver = new LiveDriver(pythons.newest, tempFolder());
    const outbox = path.join(tempFolder(), "outbox");
    driver.terms = { takeover: false, outbox };
    const root = makeProject({
      "test_a.py": `
      import os, signal, threading
      def test_first(): pass
      def test_takes_the_driver():
          with open(f"/proc/self/task/{threading.get_native_id()}/children") as file:
              for pid in file.read().split():
                  os.kill(int(pid), signal.SIGKILL)
          os._exit(1)
      def test_faults(): os.abort()
      def test_last(): pass`,
    });
    const ran = await run(driver, root);
    expect(Object.values(ran.outcomes), ran.said).toEqual(["passed", "errored", "errored", "passed"]);
    expect(ran.results[1]?.failures?.[0]?.message).toContain("The driver was lost");
    expect(ran.results[2]?.failures?.[0]?.location).toEqual({ file: "test_a.py", line: 8 });
    expect(ran.events.filter(({ type }) => type === "collected")).toHaveLength(1);

    const log = new LogReader();
    const events: RunEvent[] = [];
    for (const number of readdirSync(outbox).keys()) {
      const file = readFileSync(path.join(outbox, chunkName(number)));
      expect(readChunk(file.subarray(0, -1))).toBeUndefined();
      const chunk = readChunk(file);
      events.push(...log.read(chunk?.bytes ?? Buffer.alloc(0)));
      if (chunk?.last) break;
    }
    expect(events.at(-1)).toEqual({ type: "finished", status: "done" });
  },
);
