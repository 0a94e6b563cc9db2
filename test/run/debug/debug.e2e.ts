import { existsSync, readdirSync, readFileSync, readlinkSync, symlinkSync } from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { tempFolder } from "../../support/cleanup";
import { extended } from "../../support/extended";
import { makeProject } from "../../support/project";
import { pythons } from "../../support/python";
import { noSshd, startSshd } from "../../support/sshd";
import { debugRun } from "./client";
import { debugpyPython } from "./python";

const config = (targets: object, rest: object = {}) => JSON.stringify({ targets, ...rest });
const price = "def total(items):\n    amount = sum(items)\n    return amount\n";

/** The listening sockets, of any family, that a process, its parent or their descendants hold. */
function listeners(pid: string): string[] {
  const read = (file: string) => (existsSync(file) ? readFileSync(file, "utf8") : "");
  const parentOf = (child: string) => /^PPid:\s*(\d+)/m.exec(read(`/proc/${child}/status`))![1]!;
  const family = (one: string): string[] => [
    one,
    ...readdirSync(`/proc/${one}/task`)
      .flatMap((task) => read(`/proc/${one}/task/${task}/children`).split(" ").filter(Boolean))
      .flatMap(family),
  ];
  const rows = (name: string) =>
    read(`/proc/net/${name}`)
      .split("\n")
      .map((row) => row.trim().split(/\s+/));
  const listening = [
    ...[...rows("tcp"), ...rows("tcp6")].filter((row) => row[3] === "0A").map((row) => row[9]),
    ...rows("unix")
      .filter((row) => row[3] === "00010000")
      .map((row) => row[6]),
  ].map((inode) => `socket:[${inode}]`);
  return family(parentOf(pid))
    .flatMap((one) => readdirSync(`/proc/${one}/fd`).map((fd) => readlinkSync(`/proc/${one}/fd/${fd}`)))
    .filter((link) => listening.includes(link));
}

describe("a debug run", () => {
  test.skipIf(noSshd)("over SSH steps and stops on failure, despite -n, --cov and a timeout", async () => {
    const { host, sshConfig } = await startSshd();
    const root = makeProject({
      "ferry.yaml": config({ box: { type: "ssh", host, sshConfig, python: debugpyPython() } }),
      "pytest.ini": "[pytest]\naddopts = -n 2 --cov=. --timeout=0.2\nfilterwarnings = error\n",
      "prix é/price.py": price,
      "test_a.py": `
        import json, os, pytest, socket, time
        from linked import total
        def test_sum():
            found = total([1, 2])
            assert found == 3
        @pytest.mark.xfail
        def test_known(): assert False
        def test_parse():
            text = "{oops"
            json.loads(text)
        def test_crash(): os._exit(1)
        def test_after():
            assert total([]) == 0
        `,
    });
    symlinkSync(path.join("prix é", "price.py"), path.join(root, "linked.py"));
    const run = await debugRun(root, "box", "unused");
    await run.begin({ "test_a.py": 4 });
    const first = await run.paused();
    expect(first.at).toBe("breakpoint test_a.py:4");
    await first.evaluate("time.sleep(0.3)");
    if (process.platform === "linux") {
      const pid = await first.evaluate("os.getpid()");
      expect(listeners(pid)).toEqual([]);
      await first.evaluate("probe = socket.create_server(('127.0.0.1', 0))");
      expect(listeners(pid), "the check sees a listener").toHaveLength(1);
      await first.evaluate("probe.close()");
    }

    await run.ask("stepIn");
    expect((await run.paused()).at).toBe("step linked.py:2 < test_a.py:4");
    await run.ask("next");
    const { frames } = await run.paused();
    const { scopes } = await run.ask<{ scopes: object[] }>("scopes", { frameId: frames[0]!.id });
    const { variables } = await run.ask<{ variables: object[] }>("variables", scopes[0]);
    expect(variables).toContainEqual(expect.objectContaining({ name: "amount", value: "3" }));

    await run.ask("continue");
    const failure = await run.paused();
    expect(failure.at).toMatch(/^exception test_a.py:10/);
    expect(await failure.evaluate("text")).toBe("'{oops'");
    // The next test kills Python, at times before the debugger has replied.
    run.ask("continue").catch(() => undefined);

    await run.event("terminated");
    await run.begin({ "prix é/price.py": 3 });
    expect((await run.paused()).at).toBe("breakpoint linked.py:3 < test_a.py:13");
    await run.ask("continue");
    expect(await run.ended).toEqual({
      test_sum: "passed",
      test_known: "xfailed",
      test_parse: "failed",
      test_crash: "errored",
      test_after: "passed",
    });
    await run.event("terminated");
  });

  test.skipIf(noSshd)(
    "stops in the source of a wheel, and shows a library's text from the target",
    extended,
    async () => {
      const { host, sshConfig } = await startSshd();
      const root = makeProject({
        "ferry.yaml": config(
          { box: { type: "ssh", host, sshConfig, python: debugpyPython() } },
          { bundle: { mode: "wheel" } },
        ),
        "pyproject.toml": '[project]\nname = "shop"\nversion = "1"\n',
        "src/shop/__init__.py": price,
        "tests/test_a.py": "import shop\ndef test_a():\n    assert shop.total([1]) == 2\n",
      });
      const run = await debugRun(root, "box", "unused", { justMyCode: false, stopOnFailure: false });
      await run.begin({ "src/shop/__init__.py": 2 });
      const { at, frames, evaluate } = await run.paused();
      expect(at).toMatch(/^breakpoint src.shop.__init__.py:2 < tests.test_a.py:3/);
      expect(await evaluate("__file__")).not.toContain("/src/");
      const { source } = frames[2]!;
      const { content } = await run.ask<{ content: string }>("source", { source, ...source });
      expect(content).toContain("def pytest_pyfunc_call");
      await run.ask("continue");
      expect(await run.ended).toEqual({ test_a: "failed" });
    },
  );

  test("brings debugpy, follows a linked folder, and ends a paused test with its session", extended, async () => {
    const root = path.join(tempFolder(), "link");
    const files = {
      "test_a.py": `
        import pathlib, pytest
        @pytest.fixture
        def device():
            yield
            pathlib.Path("released").touch()
        def test_a(device):
            pathlib.Path("went on").touch()
        def test_b(): pass
        `,
    };
    symlinkSync(makeProject(files), root, "junction");
    const run = await debugRun(root, "local", pythons.newest);
    await run.begin({ "test_a.py": 7 });
    expect((await run.paused()).at).toBe("breakpoint test_a.py:7");
    await run.ask("disconnect");
    expect(await run.ended).toEqual({ test_a: "not run", test_b: "not run" });
    expect(["released", "went on"].filter((name) => existsSync(path.join(root, name)))).toEqual(["released"]);
  });

  test(
    "in the sandbox on the oldest Python stops at breakpoint() and at a failure, where Stop ends the session",
    extended,
    async () => {
      const root = makeProject({ "test_a.py": "def test_a():\n    breakpoint()\n    assert 0\ndef test_b(): pass\n" });
      const run = await debugRun(root, "sandbox", pythons.oldest);
      await run.begin({});
      expect((await run.paused()).at).toMatch(/ test_a.py:[23]$/);
      await run.ask("continue");
      const failure = await run.paused();
      expect(failure.at).toBe("exception test_a.py:3");
      const { details } = await run.ask<{ details: { stackTrace: string } }>("exceptionInfo");
      expect(details.stackTrace).toContain(`File "${path.join(root, "test_a.py")}", line 3`);
      const { scopes } = await run.ask<{ scopes: object[] }>("scopes", { frameId: failure.frames[0]!.id });
      expect(JSON.stringify(await run.ask("variables", scopes[0]))).not.toContain('"@py');
      run.stop();
      expect(await run.ended).toMatchObject({ test_b: "not run" });
      await run.event("terminated");
    },
  );

  test.for([
    ["cloud", /cloud is a databricks target, which cannot debug/],
    ["asIs", /Debugging needs debugpy/],
  ] as const)("on %s says why it cannot start", async ([target, reason]) => {
    const targets = { cloud: { type: "databricks", serverless: true }, asIs: { type: "sandbox", install: "none" } };
    const run = await debugRun(makeProject({ "ferry.yaml": config(targets) }), target, pythons.newest);
    await expect(run.ended).rejects.toThrow(reason);
  });
});
