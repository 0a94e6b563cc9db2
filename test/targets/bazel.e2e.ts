import { existsSync, readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { loadProject } from "../../src/project/project";
import { everything } from "../../src/protocol/job";
import { Runner } from "../../src/run/runner";
import type { RunRequest } from "../../src/run/updates";
import { makeWorkspace, noBazel } from "../support/bazel";
import { cleanUp, tempFolder } from "../support/cleanup";
import { cliPath, ferry } from "../support/cli";
import { extended } from "../support/extended";
import { outcomes, type DiscoverJson, type RunJson } from "../support/json";
import { type Files, makeProject, writeFiles } from "../support/project";
import { pythons } from "../support/python";

const python = pythons.newest;
const passes = "def test_ok(): pass\n";
const targets = {
  build: { type: "bazel", args: ["--test_timeout=3,300,900,3600"], env: { GREETING: "it's $HOME" } },
  wrapped: { type: "bazel", bazel: ["/bin/sh", "-c", "exec bazel $*", "sh"] },
  lacking: { type: "bazel", bazel: "no-such-bazel" },
};

const files: Files = {
  "ferry.yaml": JSON.stringify({ targets }),
  "tools/BUILD": 'exports_files(["run_pytest.py"])',
  "tools/run_pytest.py": "import sys, pytest\nsys.exit(pytest.main(sys.argv[1:]))\n",
  "tools/defs.bzl": `
    def pytest_test(name, srcs, more = [], args = [], **given):
        native.py_test(
            name = name,
            srcs = srcs + more + ["//tools:run_pytest.py"],
            main = "//tools:run_pytest.py",
            args = args + ["$(rootpaths %s)" % src for src in srcs],
            legacy_create_init = 0,
            **given
        )
  `,
  "shop/BUILD": `
    load("//tools:defs.bzl", "pytest_test")
    py_library(name = "prices", srcs = ["prices.py"])
    filegroup(name = "checks", srcs = ["test_wrapped.py", "test_crash.py"])
    pytest_test(name = "wrapped", srcs = [":checks"], more = ["conftest.py"], deps = [":prices"], shard_count = 2)
    py_test(name = "test_self", srcs = ["test_self.py"], deps = [":prices"], data = ["pytest.ini"], legacy_create_init = 0)
    [pytest_test(name = n, srcs = ["test_twice.py"], env = {"KIND": n}) for n in ["old", "new"]]
    exports_files(["test_far.py"])
  `,
  "shop/pytest.ini": "[pytest]\n",
  "pytest.ini": "[pytest]\n",
  "shop/prices.py": `
    def total(n):
        if n < 0:
            raise ValueError("negative")
        return n * 2
    def unused():
        return 0
  `,
  "shop/conftest.py": 'def pytest_addoption(parser):\n    parser.addoption("--shop", default="none")\n',
  "shop/test_wrapped.py": `
    import os, pytest
    from shop.prices import total
    def test_sandboxed():
        assert ".runfiles" in os.getcwd() and not os.path.exists("ferry.yaml")
        assert os.environ["GREETING"] == "it's $HOME"
    def test_raises():
        total(-1)
    @pytest.mark.parametrize("n", ["a b", "c::d"])
    def test_option(n, request):
        assert request.config.getoption("--shop") == "it's open"
  `,
  "shop/test_crash.py": "import os\ndef test_dies(): os._exit(7)\ndef test_after(): pass\n",
  "shop/test_self.py": `
    import pytest
    from shop.prices import total
    class TestTotal:
        def test_right(self): assert total(1) == 2
        def test_wrong(self): assert total(1) == 3
    if __name__ == "__main__":
        pytest.main([__file__])
  `,
  "shop/test_twice.py": 'import os\ndef test_kind(): assert os.environ["KIND"] == "new"\ndef test_both(): pass\n',
  "shop/test_far.py": `import sys, pytest\n${passes}if __name__ == "__main__": sys.exit(pytest.main([__file__]))\n`,
  // Starts Python as aspect_rules_py does, in a virtual environment that is gone afterwards as rules_python's can be.
  "apart/BUILD":
    'py_test(name = "test_isolated", srcs = ["test_isolated.py", "lib/near.py"], data = ["pytest.ini"], legacy_create_init = 0)',
  "apart/pytest.ini": "[pytest]\npythonpath = lib\n",
  "apart/lib/near.py": "x = 1\n",
  "apart/test_isolated.py": `
    import os, subprocess, sys, tempfile
    def test_near(): import near
    if __name__ == "__main__":
        with tempfile.TemporaryDirectory() as folder:
            os.symlink(sys.prefix, folder + "/venv")
            sys.exit(subprocess.call([folder + "/venv/bin/python", "-I", "-m", "pytest", __file__]))
  `,
  "bad/BUILD": `
    load("//tools:defs.bzl", "pytest_test")
    py_test(name = "test_far", srcs = ["//shop:test_far.py"], legacy_create_init = 0)
    genrule(name = "made", outs = ["made.txt"], cmd = "echo no compiler >&2; exit 1")
    pytest_test(name = "unbuilt", srcs = ["test_unbuilt.py"], data = [":made"])
    py_test(name = "test_silent", srcs = ["test_silent.py"], legacy_create_init = 0)
    pytest_test(name = "late", srcs = ["test_late.py"], timeout = "short")
    pytest_test(name = "slow", srcs = ["test_slow.py"], tags = ["manual"])
  `,
  "bad/test_unbuilt.py": passes,
  "bad/test_silent.py": passes,
  "bad/test_late.py": `import time\ndef test_waits(): time.sleep(600)\n${passes}`,
  "bad/test_orphan.py": passes,
  "bad/test_helpers.py": "def make(): pass\n",
  "bad/test_slow.py": "import time\ndef test_quick(): pass\ndef test_waits(): time.sleep(600)\ndef test_last(): pass\n",
};

function processesIn(root: string): string[] {
  const outputs = /--output_user_root=(\S+)/.exec(readFileSync(path.join(root, ".bazelrc"), "utf8"))?.[1] ?? "";
  return readdirSync("/proc").flatMap((pid) => {
    try {
      const command = readFileSync(`/proc/${pid}/cmdline`, "utf8");
      return command.includes(outputs) && /run_pytest|ferry_bazel/.test(command) ? [command] : [];
    } catch {
      return [];
    }
  });
}

describe.skipIf(noBazel)("a bazel target", extended, () => {
  let root: string;
  const run = (target: string, ...args: string[]) =>
    ferry<RunJson>(root, ["run", "--json", "--python", python, "--target", target, ...args]);
  beforeAll(() => {
    root = makeWorkspace(python, files);
  });

  test("runs each file through its rules, and names what keeps one from running", async () => {
    const { json, status, stderr } = await run("build", "--coverage", "--", "--shop=it's open");
    // How far the late rule gets depends on the machine's speed.
    const isLate = (name: string) => name.startsWith("bad/test_late.py");
    expect(JSON.stringify([json.problems, json.errors])).toContain("Bazel ended the rule at its time limit");
    expect(json.results.filter(({ id, outcome }) => isLate(id) && outcome !== "errored")).toEqual([]);
    json.results = json.results.filter(({ id }) => !isLate(id));
    json.errors = json.errors.filter(({ file }) => !isLate(file));
    expect(outcomes(json), stderr).toEqual({
      "shop/test_wrapped.py::test_sandboxed": "passed",
      "shop/test_wrapped.py::test_raises": "failed",
      "shop/test_wrapped.py::test_option[a b]": "passed",
      "shop/test_wrapped.py::test_option[c::d]": "passed",
      "shop/test_crash.py::test_dies": "errored",
      "shop/test_crash.py::test_after": "passed",
      "shop/test_self.py::TestTotal::test_right": "passed",
      "shop/test_self.py::TestTotal::test_wrong": "failed",
      "shop/test_twice.py::test_kind": "failed",
      "shop/test_twice.py::test_both": "passed",
      "shop/test_far.py::test_ok": "passed",
      "apart/test_isolated.py::test_near": "passed",
    });
    expect(json.results).toHaveLength(12);
    expect(status).toBe(1);
    const result = (name: string) => json.results.find(({ id }) => id.endsWith(name));
    expect(result("test_raises")?.location).toEqual({ file: "shop/test_wrapped.py", line: 7 });
    expect(result("test_wrong")?.location).toEqual({ file: "shop/test_self.py", line: 5 });
    expect(result("test_dies")?.message).toContain("exited with status 7");
    expect(result("test_kind")?.message).toContain("(in //shop:old)");
    expect(JSON.stringify(json.results)).not.toContain(".runfiles/__main__/");
    expect(json.coverage["shop/prices.py"]).toMatchObject({ executed: [1, 2, 3, 4, 5], missing: [6] });
    expect(json.coverage["apart/lib/near.py"]).toMatchObject({ executed: [1] });
    expect(Object.fromEntries(json.errors.map(({ file, message }) => [file, message]))).toEqual({
      "bad/test_orphan.py": expect.stringContaining("No py_test rule owns bad/test_orphan.py"),
      "bad/test_silent.py": expect.stringContaining("//bad:test_silent never started pytest"),
      "bad/test_unbuilt.py": expect.stringMatching(/could not build \/\/bad:unbuilt[^]*no compiler/),
    });
  });

  test("runs one test alone, with the code as it is now, measured from its first import", async () => {
    const id = "shop/test_self.py::TestTotal::test_right";
    writeFiles(root, { "shop/prices.py": "def total(n):\n    return n * 3\n" });
    const { json, status } = await run("build", id, "--coverage");
    expect(outcomes(json)).toEqual({ [id]: "failed" });
    expect(json.coverage["shop/prices.py"]).toMatchObject({ executed: [1, 2], missing: [] });
    expect(status).toBe(1);
  });

  test("shows results while the rule runs, and Stop ends it", async () => {
    vi.stubEnv("FERRY_CACHE_DIR", tempFolder());
    cleanUp(() => vi.unstubAllEnvs());
    const runner = new Runner({
      assets: path.dirname(cliPath),
      python: () => Promise.resolve(python),
      log: () => undefined,
    });
    cleanUp(() => runner.dispose());
    const selection = { ...everything, include: [{ path: "bad/test_slow.py" }] };
    const request = { project: await loadProject(root), target: "build", mode: "run", selection } as const;
    const stop = new AbortController();
    const seen: string[] = [];
    for await (const update of runner.run(request, stop.signal)) {
      if (update.type === "notRun") seen.push(`${update.ids.length} not run`);
      if (update.type !== "result") continue;
      seen.push(update.result.id);
      expect(processesIn(root)).not.toEqual([]);
      stop.abort();
    }
    expect(seen).toEqual(["bad/test_slow.py::test_quick", "2 not run"]);
    const debug = { settings: { stopOnFailure: false, justMyCode: true } } as RunRequest["debug"];
    await expect(runner.run({ ...request, debug }, stop.signal).next()).rejects.toThrow("cannot debug");
    await expect.poll(() => processesIn(root)).toEqual([]);
  });

  test("has links that discovery and bundles pass over", async () => {
    expect(existsSync(path.join(root, "bazel-bin/shop/test_self.runfiles/__main__/shop/test_self.py"))).toBe(true);
    for (const flags of [["--static"], []]) {
      const { json } = await ferry<DiscoverJson>(root, ["discover", "--json", "--python", python, ...flags]);
      expect(json.tests.map(({ id }) => id)).toContain("bad/test_orphan.py::test_ok");
      expect(JSON.stringify([json.tests, json.errors])).not.toContain("bazel-");
    }
    expect((await ferry(root, ["bundle", "--list"])).stdout).not.toContain("bazel-");
  });

  test("is checked by doctor", async () => {
    const { status, stdout } = await ferry(root, ["doctor", "--python", python, "--target", "build"]);
    expect(stdout).toContain("10 py_test rules");
    expect(status).toBe(0);
  });

  test("names a wrapper that splits its arguments as the cause", async () => {
    const { status, stderr } = await run("wrapped", "shop/test_self.py");
    expect([status, stderr]).toEqual([3, expect.stringContaining("splits its arguments at spaces")]);
  });

  test("says that Bazel or the workspace is missing", async () => {
    expect(await run("lacking")).toMatchObject({ status: 3, stderr: expect.stringContaining("There is no Bazel at") });
    const plain = makeProject({ "ferry.yaml": JSON.stringify({ targets }), "test_a.py": passes });
    const { status, stderr } = await ferry(plain, ["run", "--python", python, "--target", "build"]);
    expect(stderr).toContain("is not in a Bazel workspace");
    expect(status).toBe(2);
  });
});
