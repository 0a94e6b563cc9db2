import { existsSync, readFileSync, statSync, utimesSync } from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { loadProject } from "../../src/project/project";
import { everything } from "../../src/protocol/job";
import { RunRecord } from "../../src/run/record";
import { Runner } from "../../src/run/runner";
import type { RunRequest } from "../../src/run/updates";
import { casesFor, copyCase } from "../support/cases";
import { cleanUp, tempFolder } from "../support/cleanup";
import { cliPath } from "../support/cli";
import { extended } from "../support/extended";
import { outcomes } from "../support/json";
import { type Files, makeProject, writeFiles } from "../support/project";
import { pythons } from "../support/python";

function makeRunner(python = pythons.newest): Runner {
  const runner = new Runner({
    assets: path.dirname(cliPath),
    python: () => Promise.resolve(python),
    log: () => undefined,
  });
  cleanUp(() => runner.dispose());
  return runner;
}

async function runIn(runner: Runner, root: string, dir: string, more: Partial<RunRequest> = {}) {
  const project = await loadProject(root);
  project.config.targets = { here: { type: "local", dir }, bundled: { type: "sandbox", dir, install: "none" } };
  const request = { project, mode: "run", target: "here", selection: everything, warm: true, ...more } as const;
  const record = new RunRecord();
  let warm = false;
  let output = "";
  for await (const update of runner.run(request, new AbortController().signal)) {
    record.add(update);
    warm ||= update.type === "phase" && update.text.includes("warm");
    if (update.type === "output") output += update.text;
  }
  const failed = record.results.filter(({ outcome }) => outcome !== "passed").map(({ id }) => id);
  return { record, warm, output, failed, errors: record.errors.map(({ file }) => file) };
}

/** A project whose `site-packages` folder holds its libraries, and a way to run it again and again. */
function open(files: Files, shared: Partial<RunRequest> = {}, python?: string) {
  const [root, dir, runner] = [makeProject(files), tempFolder(), makeRunner(python)];
  const env = { PYTHONPATH: path.join(root, "site-packages"), PYTHONDONTWRITEBYTECODE: "1" };
  const run = (more: Partial<RunRequest> = {}) =>
    runIn(runner, root, dir, { ...shared, ...more, env: { ...env, ...more.env } });
  const passes = async (more?: Partial<RunRequest>) => {
    const { failed, errors, output, record, warm } = await run(more);
    expect([...failed, ...errors], output).toEqual([]);
    expect(record.results.length, output).toBeGreaterThan(0);
    return warm;
  };
  return { root, runner, run, passes, edit: (changes: Files) => writeFiles(root, changes) };
}

// Only a module that a standby imported has been loaded while pytest's own import hook was absent.
const early = `import sys\nEARLY = not any(hasattr(finder, "mark_rewrite") for finder in sys.meta_path)\n`;
const expects = (claim: string, imports = "app, lib") => `import ${imports}\ndef test_it(): assert ${claim}\n`;

test.each([
  ["here", pythons.newest],
  ["bundled", pythons.oldest],
])("on %s, unchanged code is preloaded and every edit counts", async (target, python) => {
  const { root, run, passes, edit } = open(
    {
      "pyproject.toml": "[project]\nname = 'app'\nversion = '1'\n",
      "site-packages/lib.py": `${early}VALUE = 1`,
      "app/__init__.py": `${early}import lib\nfrom . import part\nSEEN = []\nDATA = open(__path__[0] + "/data.txt").read()`,
      "app/part.py": "VALUE = 1",
      "app/data.txt": "a",
      "test_it.py": expects("not app.EARLY and not lib.EARLY"),
    },
    { target },
    python,
  );
  expect(await passes()).toBe(false);
  edit({ "test_it.py": expects("app.EARLY and lib.EARLY and not app.SEEN; app.SEEN.append(1)") });
  expect([await passes(), await passes()]).toEqual([true, true]);

  const part = path.join(root, "app/part.py");
  const { atime, mtime } = statSync(part);
  edit({ "app/part.py": "VALUE = 2", "test_it.py": expects("app.part.VALUE == 2 and lib.EARLY") });
  utimesSync(part, atime, mtime);
  expect(await passes()).toBe(true);
  edit({ "app/data.txt": "b", "test_it.py": expects("app.DATA == 'b'") });
  await passes();
  edit({ "app/part/__init__.py": "VALUE = 3", "test_it.py": expects("app.part.VALUE == 3") });
  await passes();
  edit({ "site-packages/lib.py": "VALUE = 2", "test_it.py": expects("lib.VALUE == 2") });
  await passes();
  edit({ "lib.py": "VALUE = 'shadow'", "test_it.py": expects("lib.VALUE == 'shadow'") });
  await passes();
  expect((await run({ mode: "collect" })).warm).toBe(true);
});

test.each<[string, string, string]>([
  ["sets a variable", "import os; os.environ['MODE'] = 'new'", "lib.MODE == 'new'"],
  ["patches a function", "import time; time.sleep = len", "lib.sleep is len"],
  ["changes the import path", "import sys; sys.path.insert(0, 'other')", "lib.MODE == 'other'"],
  ["configures logging", "import logging.config as c; c.dictConfig({'version': 1})", "not lib.log.disabled"],
  ["sets a logger's level", "import logging; logging.getLogger('lib').setLevel(10)", "lib.log.level == 40"],
  ["stubs a module", "import sys; sys.modules['absent'] = sys", "lib.absent"],
  ["configures another library", "import base; base.OPTIONS['level'] = 2", "app.LEVEL == 2"],
  [
    "registers a helper for rewriting",
    "import pytest; pytest.register_assert_rewrite('app')",
    "'@py_builtins' in vars(app)",
  ],
])("a conftest that %s before an import is obeyed", extended, async (_, conftest, claim) => {
  const { passes, edit } = open({
    "site-packages/base.py": "OPTIONS = {'level': 1}",
    "site-packages/lib.py": `
      import logging, os
      from time import sleep
      log = logging.getLogger("lib")
      log.setLevel(40)
      MODE = os.environ.get("MODE")
      try: import absent
      except ImportError: absent = None
    `,
    "other/lib.py": "MODE = 'other'",
    "app.py": "import base\nLEVEL = base.OPTIONS['level']\nassert LEVEL",
    "conftest.py": "import base",
    "test_it.py": expects("True", "lib, app"),
  });
  await passes();
  edit({ "conftest.py": `import base\n${conftest}`, "test_it.py": expects(claim, "lib, app") });
  await passes();
  await passes();
});

const loadsByPath = `
  from importlib.util import module_from_spec, spec_from_file_location
  spec = spec_from_file_location("rules", "conf/rules.py")
  spec.loader.exec_module(rules := module_from_spec(spec))
  VALUE = rules.VALUE`;

test.each<[string, Files, Files]>([
  [
    "failed to import",
    {
      "app/__init__.py": "try: from .fast import VALUE\nexcept ImportError: VALUE = 1",
      "app/fast.py": "import absent",
    },
    { "app/fast.py": "VALUE = 2" },
  ],
  [
    "was loaded by its path",
    { "app.py": loadsByPath, "conf/rules.py": "VALUE = 1" },
    { "conf/rules.py": "VALUE = 1 + 1" },
  ],
  [
    "was looked for in vain",
    { "app.py": "from importlib.util import find_spec\nVALUE = 2 if find_spec('extra') else 1" },
    { "extra.py": "" },
  ],
])("an edit counts in a module that %s", extended, async (_, files, changes) => {
  // With bytecode on disk, Python does not open the source.
  const cached = { env: { PYTHONDONTWRITEBYTECODE: "" } };
  const { run, passes, edit } = open({ ...files, "test_it.py": expects("app.VALUE == 1", "app") });
  await passes(cached);
  await passes(cached);
  // A standby takes its files' stamps while it starts.
  await sleep(1500);
  edit(changes);
  expect((await run(cached)).failed).toEqual(["test_it.py::test_it"]);
});

test("a standby runs none of the project's side effects, and keeps no clock or output", async () => {
  const log = path.join(tempFolder(), "log");
  const { run, passes } = open({
    "writes.py": `open(${JSON.stringify(log)}, "a").write("x")`,
    "clock.py": `${early}import time\nNOW = time.time()`,
    "dice.py": `${early}import random\nROLL = random.random()`,
    "worker.py": `${early}import threading\nthreading.Thread(target=int).start()`,
    "looks.py": `${early}import os\nHAS = os.path.exists("/local.cfg")`,
    "site-packages/talks.py": "print('hello from an import')",
    "calm.py": early,
    "test_it.py": expects(
      "not (clock.EARLY or dice.EARLY or worker.EARLY or looks.EARLY); print('calm', calm.EARLY)",
      "writes, clock, dice, worker, looks, talks, calm",
    ),
  });
  await passes({ args: ["-s"] });
  const { output, failed, warm } = await run({ args: ["-s"] });
  expect({ failed, warm }).toEqual({ failed: [], warm: true });
  expect(output.match(/hello from an import|calm True/g)).toEqual(["hello from an import", "calm True"]);
  expect(readFileSync(log, "utf8")).toBe("xx");
});

test("what a run does not import is absent, and an import's warning is still an error", extended, async () => {
  const { run, passes, edit } = open({
    "site-packages/old.py": "import warnings\nwarnings.warn('going away', DeprecationWarning)",
    "site-packages/lib.py": "",
    "test_it.py": expects("True", "xml.dom, old, lib"),
  });
  await passes();
  edit({ "test_it.py": expects("'xml.dom' not in sys.modules and not hasattr(xml, 'dom')", "sys, xml, old, lib") });
  expect(await run()).toMatchObject({
    warm: true,
    failed: [],
    output: expect.stringContaining("going away") as string,
  });
  edit({ "test_it.py": expects("'lib' not in sys.modules", "sys, old") });
  await passes();
  edit({ "pytest.ini": "[pytest]\nfilterwarnings = error" });
  expect((await run()).errors).toEqual(["test_it.py"]);
});

test("other variables, coverage and `warm: false` give a cold run, and standbys end with their agent", async () => {
  const pid = "import os\nopen('pid', 'w').write(str(os.getppid()))";
  const { root, runner, run, passes, edit } = open({
    "app.py": "X = 1",
    "test_it.py": `${pid}\n${expects("app.X", "app")}`,
  });
  expect([await passes(), await passes({ env: { OTHER: "1" } }), await passes()]).toEqual([false, false, true]);
  const { warm, record } = await run({ coverage: true });
  expect(warm).toBe(false);
  expect(record.coverage.find(({ file }) => file === "app.py")?.executed).toEqual([1]);
  edit({ "ferry.yaml": "warm: false" });
  expect(await passes()).toBe(false);
  if (process.platform !== "linux") return;
  const agent = readFileSync(path.join(root, "pid"), "utf8");
  const standbys = readFileSync(`/proc/${agent}/task/${agent}/children`, "utf8").split(" ").filter(Boolean);
  expect(standbys.length).toBeGreaterThan(0);
  await runner.dispose();
  const isRunning = (id: string) => existsSync(`/proc/${id}/cwd`);
  await expect.poll(() => standbys.filter(isRunning)).toEqual([]);
});

test("an edit to a notebook, or to what it runs or imports, counts", extended, async () => {
  const notebook = (text: string) => `# Databricks notebook source\n${text}`;
  const cells = (source: string) => JSON.stringify({ cells: [{ cell_type: "code", source }] });
  const claim = (values: string) => notebook(`%run ./steps\n${expects(`(A, app.B) == (${values})`, "app")}`);
  const { passes, edit } = open({ "app.py": "B = 1", "steps.ipynb": cells("A = 1"), "test_it.py": claim("1, 1") });
  await passes();
  edit({ "steps.ipynb": cells("A = 2"), "test_it.py": claim("2, 1") });
  expect(await passes()).toBe(true);
  edit({ "app.py": "B = 2", "test_it.py": claim("2, 2") });
  await passes();
});

test("plugins and xdist behave as they do cold", extended, async () => {
  const files = { "app.py": "X = 1", "test_it.py": expects("app.X", "app") };
  const { run, passes } = open(files, {}, pythons.plugins);
  for (const args of [["-n1"], ["--cov=app"]]) {
    await passes({ args });
    const { failed, output } = await run({ args });
    expect(failed).toEqual([]);
    expect(output).toMatch(args[0] === "-n1" ? /1 passed/ : /app\.py +1 +0 +100%/);
  }
});

test("every case gives the same outcomes warm", extended, async () => {
  const [runner, dir] = [makeRunner(), tempFolder()];
  const cold: string[] = [];
  for (const sample of casesFor(9)) {
    const [root, { args }] = [copyCase(sample), sample];
    const first = await runIn(runner, root, dir, { args });
    const second = await runIn(runner, root, dir, { args });
    expect(outcomes(second.record as never), sample.name).toEqual(outcomes(first.record as never));
    expect(second.record.results, sample.name).toHaveLength(Object.keys(sample.tests).length);
    expect([...new Set(second.errors)].sort(), sample.name).toEqual([...sample.collectionErrors].sort());
    if (!second.warm) cold.push(sample.name);
  }
  // Its helper module uses `pytest.mark`, which checks marks against the config only once pytest has started.
  expect(cold).toEqual(["inherited-tests"]);
});
