import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { loadProject } from "../../../src/project/project";
import { everything } from "../../../src/protocol/job";
import { RunRecord } from "../../../src/run/record";
import { Runner } from "../../../src/run/runner";
import { loadDurations, saveDurations, type Timing } from "../../../src/run/shards/durations";
import { cleanUp, tempFolder } from "../../support/cleanup";
import { cacheOf, cliPath, ferry } from "../../support/cli";
import { noStandin, profileEnv, startStandin, testTools } from "../../support/databricks";
import { extended } from "../../support/extended";
import type { RunJson } from "../../support/json";
import { sourceNotebook } from "../../support/notebookFiles";
import { type Files, makeProject, writeFiles } from "../../support/project";
import { pythons } from "../../support/python";
import { noSshd, startSshd } from "../../support/sshd";
import { writeWheels } from "../../support/wheels";

/** `note` writes a line to a journal, after the shard's number. */
const noting = `
  import os
  def note(what):
      with open(os.environ["JOURNAL"], "a") as file:
          file.write(f"{os.environ.get('FERRY_SHARD', '-')} {what}\\n")
`;
const numbered = (count: number): string => `
  import pytest
  from noting import note
  @pytest.mark.parametrize("n", range(${count}))
  def test_n(n): note(n)
`;

function project(target: object, files: Files, python = pythons.newest) {
  const journal = path.join(tempFolder(), "journal");
  const env = { JOURNAL: journal };
  const targets = { split: { install: "none", env, ...target }, one: { type: "local", env } };
  const root = makeProject({ "ferry.yaml": JSON.stringify({ targets }), "noting.py": noting, ...files });
  /** What has been noted since the last call. */
  const notes = (): { shard: string; what: string }[] => {
    const lines = existsSync(journal) ? readFileSync(journal, "utf8").trim().split("\n") : [];
    rmSync(journal, { force: true });
    return lines.map((line) => ({ shard: line.split(" ")[0] ?? "", what: line.replace(/^\S+ /, "") }));
  };
  const run = (args: string[] = [], env?: NodeJS.ProcessEnv) =>
    ferry<RunJson>(root, ["run", "--target", "split", "--json", "--python", python, ...args], { env });
  return { root, notes, run };
}

const whats = (notes: { what: string }[]) => notes.map(({ what }) => what).sort();
const shardsIn = (notes: { shard: string }[]) => [...new Set(notes.map(({ shard }) => shard))].sort();
const range = (count: number) => Array.from({ length: count }, (_, n) => String(n)).sort();

describe("shards on this machine", () => {
  test("give one process's results and coverage, whatever order and ids each of them collects", async () => {
    const { root, notes } = project(
      { type: "sandbox", shards: 4 },
      {
        "signs.py": `
          def sign(n):
              if n < 0:
                  return -1
              if n > 99:
                  raise ValueError(n)
              return 1 if n else 0
        `,
        "test_large.py": `
          import random, uuid, pytest
          from noting import note
          from signs import sign
          @pytest.mark.parametrize("n", range(20))
          def test_sign(n): note(f"sign {n} {sign(n - 1)}")
          @pytest.mark.parametrize("token, n", [(str(uuid.uuid4()), n) for n in range(4)])
          def test_token(token, n): note(f"token {n}")
          @pytest.mark.parametrize("pair", {("a", "b"), ("c", "d"), ("e", "f"), ("g", "h")})
          def test_set(pair): note(f"set {pair}")
          @pytest.mark.parametrize("n", random.SystemRandom().sample(range(5), 5))
          def test_shuffled(n): note(f"shuffled {n}")
          @pytest.mark.parametrize("row", random.SystemRandom().sample([[n] for n in range(6)], 6))
          def test_place(row): note(f"place {row}")
          class TestSome:
              def test_fails(self): assert note("fails")
        `,
        "test_small.py": "from noting import note\ndef test_a(): note('small a')\ndef test_b(): note('small b')",
        "test_book.py": sourceNotebook(
          "from noting import note\nnote('book cell')",
          "def test_a(): note('book a')\ndef test_b(): note('book b')",
        ),
        "test_broken.py": "raise ValueError(object())",
      },
    );
    const before = process.env.FERRY_CACHE_DIR;
    process.env.FERRY_CACHE_DIR = cacheOf(root);
    const python = () => Promise.resolve(pythons.randomly);
    const runner = new Runner({ assets: path.dirname(cliPath), python, log: () => undefined });
    cleanUp(async () => {
      await runner.dispose();
      if (before === undefined) delete process.env.FERRY_CACHE_DIR;
      else process.env.FERRY_CACHE_DIR = before;
    });
    const run = async (target: string, coverage: boolean) => {
      const record = new RunRecord();
      const request = {
        project: await loadProject(root),
        mode: "run",
        target,
        selection: everything,
        coverage,
      } as const;
      for await (const update of runner.run(request, new AbortController().signal)) record.add(update);
      const plain = (id: string) => id.replace(/\[[\da-f-]{36}/, "[");
      const files = record.coverage.map(({ byTest, executedBranches, missingBranches, ...file }) => ({
        ...file,
        branches: [executedBranches.sort(), missingBranches.sort()],
        byTest: Object.fromEntries(Object.entries(byTest).map(([id, lines]) => [plain(id), lines])),
      }));
      const { planned, notRun, problems } = record;
      const results = record.results.map(({ id, outcome }) => `${plain(id)} ${outcome}`).sort();
      const ran = notes();
      const said = {
        planned,
        notRun,
        problems,
        results,
        errors: record.errors.map(({ file }) => file),
        ran: whats(ran),
      };
      const shards = (start: string) => shardsIn(ran.filter(({ what }) => what.startsWith(start)));
      return { said, shards, coverage: files.sort((a, b) => a.file.localeCompare(b.file)) };
    };
    const first = await run("split", true);
    const one = await run("one", true);
    expect(one.said).toMatchObject({ planned: 44, errors: ["test_broken.py"], notRun: [] });
    expect(first.said).toEqual(one.said);
    expect(one.coverage.find(({ file }) => file === "signs.py")?.missing).toEqual([5]);
    expect(first.coverage).toEqual(one.coverage);
    expect(first.shards("sign")).toHaveLength(4);
    expect([first.shards("small").length, first.shards("book").length]).toEqual([1, 1]);

    // Now there is a record, which lacks these.
    const large = readFileSync(path.join(root, "test_large.py"), "utf8");
    writeFileSync(path.join(root, "test_large.py"), `${large}\ndef test_new(): note("new test")\n`);
    writeFiles(root, { "test_new.py": "from noting import note\ndef test_new(): note('new file')" });
    // Every test has taken a second, so that the plan deals them one by one.
    const timings = [...((await loadDurations(root)).get("test_large.py")?.tests.values() ?? [])];
    expect(timings.filter(([, , ms]) => ms)).toHaveLength(40);
    const tests = timings.map(([id, of]): Timing => [id, of, 1000]);
    await saveDurations(root, [{ file: "test_large.py", whole: true, tests }]);
    const second = await run("split", false);
    expect(second.shards("shuffled").length + second.shards("sign").length).toBeGreaterThan(3);
    expect(second.said).toMatchObject({ planned: 46, notRun: [], problems: [] });
    expect(second.said.ran).toEqual([...one.said.ran, "new file", "new test"].sort());
  });

  test("carry on after a crash, follow -k, and need not all have work", async () => {
    const crashes = "import os\ndef test_crash(): os._exit(3)\ndef test_after(): pass";
    const { run, notes } = project(
      { type: "local", shards: 3 },
      { "test_a.py": numbered(9), "test_b.py": crashes },
      pythons.oldest,
    );
    const { json, status } = await run(["--", "-k", "test_b or 4"]);
    expect(Object.fromEntries(json.results.map(({ id, outcome }) => [id, outcome]))).toEqual({
      "test_a.py::test_n[4]": "passed",
      "test_b.py::test_crash": "errored",
      "test_b.py::test_after": "passed",
    });
    expect([status, json.notRun, json.problems, whats(notes())]).toEqual([1, [], [], ["4"]]);
    expect((await run(["test_a.py::test_n[2]"])).status).toBe(0);
    expect(notes()).toEqual([{ shard: "-", what: "2" }]);
  });

  test("all stop at -x", extended, async () => {
    const { run } = project(
      { type: "local", shards: 2 },
      { "test_a.py": "def test_fails(): assert 0", "test_b.py": "import time\ndef test_waits(): time.sleep(600)" },
    );
    const { json, status } = await run(["--", "-x"]);
    expect(json.notRun).toEqual([
      { id: "test_b.py::test_waits", reason: "pytest stopped after 1 failed (-x or --maxfail)." },
    ]);
    expect([status, json.results.length, json.problems]).toEqual([1, 1, []]);
  });

  test("fail when a hook fails the session of one of them", async () => {
    const hook =
      "import os\ndef pytest_sessionfinish(session): session.exitstatus = int(os.environ['FERRY_SHARD']) - 1";
    const { run } = project({ type: "local", shards: 2 }, { "test_a.py": numbered(2), "conftest.py": hook });
    const { json, status } = await run();
    expect([status, json.problems.map(({ fatal }) => fatal)]).toEqual([1, [true]]);
  });

  test("work with xdist and pytest-cov in addopts, and refuse a wrong argument once", extended, async () => {
    const ini = "[pytest]\naddopts = -n 1 --cov=. --cov-fail-under=100 --basetemp=base";
    const files = { "test_a.py": numbered(6), "test_b.py": "def test_b(tmp_path):\n  pass", "pytest.ini": ini };
    const { run, notes } = project({ type: "local", shards: 2 }, files, pythons.plugins);
    const { status, stdout } = await run();
    expect([status, whats(notes())], stdout).toEqual([0, range(6)]);
    const refused = await run(["--", "--no-such"]);
    expect([refused.status, refused.stderr.match(/unrecognized arguments/g)?.length]).toEqual([2, 1]);
  });

  test("install once, also wheels that Ferry has to send", extended, async () => {
    const links = tempFolder();
    writeWheels(links, [["leaf", "1.0"]]);
    const target = { type: "sandbox", shards: 2, install: ["leaf"], wheels: "local" };
    const { run, notes } = project(target, { "test_a.py": numbered(4), "conftest.py": "import leaf" });
    const { status, stderr } = await run([], { PIP_NO_INDEX: "1", PIP_FIND_LINKS: links });
    expect([status, whats(notes())], stderr).toEqual([0, range(4)]);
    expect(stderr).not.toContain("waiting for another run's install");
  });
});

describe.skipIf(noSshd)("several SSH hosts", extended, () => {
  test("share a run, and say what a lost host or a different collection leaves out", async () => {
    const servers = await Promise.all([startSshd(), startSshd()]);
    const sshConfig = path.join(tempFolder(), "config");
    const configs = servers.map(({ host, sshConfig: own }, at) => readFileSync(own, "utf8").replace(host, `box${at}`));
    writeFileSync(sshConfig, configs.join(""));
    const onlyThere = `
      import os
      if os.environ["HOME"] == ${JSON.stringify(servers[0].home)}:
          def test_gpu(): pass
      def test_everywhere(): pass
    `;
    const target = { type: "ssh", host: ["box0", "box1"], sshConfig, python: pythons.newest };
    const { root, run, notes } = project(target, {
      "test_a.py": onlyThere,
      "test_b.py": onlyThere,
      "test_c.py": numbered(8),
    });
    const differing = await run();
    const ran = notes();
    expect([whats(ran), shardsIn(ran)], differing.stderr).toEqual([range(8), ["1", "2"]]);
    expect([differing.status, differing.json.results.length]).toEqual([1, 11]);
    const reason = "It belongs to shard 2 of 2 on box1, which did not collect it, though shard 1 of 2 on box0 did.";
    expect(differing.json.notRun).toEqual([{ id: "test_b.py::test_gpu", reason }]);

    const detached = await ferry(root, ["run", "test_c.py", "--target", "split", "--detach"]);
    const attached = await ferry<RunJson>(root, ["attach", "--json"]);
    expect([detached.status, attached.status, attached.json.results.length], attached.stderr).toEqual([0, 0, 8]);
    expect(whats(notes())).toEqual(range(8));

    await servers[0].stop();
    rmSync(path.join(cacheOf(root), "pytest-ferry", "durations"), { recursive: true });
    const { json, status, stderr } = await run(["test_c.py"]);
    expect([status, json.results.length, json.notRun.length]).toEqual([3, 4, 4]);
    expect(new Set([...json.results, ...json.notRun].map(({ id }) => id)).size).toBe(8);
    expect(json.notRun[0]?.reason).toMatch(/^Ferry lost shard 1 of 2\. .*box0/);
    expect(stderr).toContain("Run the unfinished tests again.");
  });
});

describe.skipIf(noStandin)("shards on Databricks", extended, () => {
  test("are the tasks of one job run, which a crash in one of them leaves going", async () => {
    const standin = await startStandin({ startMs: 50, visibilityMs: 30, libraries: testTools() });
    const crashes = "import os\ndef test_crash(): os._exit(3)\ndef test_after(): pass";
    const target = { type: "databricks", cluster: standin.cluster.options.id, shards: 2 };
    const { run, notes } = project(target, { "test_a.py": numbered(6), "test_b.py": crashes });
    const { json, status, stderr } = await run([], profileEnv(standin));
    const ran = notes();
    expect([whats(ran), shardsIn(ran)], stderr).toEqual([range(6), ["1", "2"]]);
    expect(json.results.filter(({ outcome }) => outcome !== "passed")).toMatchObject([{ id: "test_b.py::test_crash" }]);
    expect([status, json.results.length, json.notRun]).toEqual([1, 8, []]);
    expect(standin.runs.map(({ tasks }) => tasks.length)).toEqual([2, 1]);
    expect(standin.runs.map(({ result }) => result)).not.toContain("CANCELED");
    expect(standin.files()).toEqual([]);
  });
});
