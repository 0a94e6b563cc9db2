// Nutter notebooks whose every step writes its name to the file that $CALLS names.
import { dedent, type Files } from "../support/project";

function source(...cells: string[]): string {
  return `# Databricks notebook source\n${cells.map(dedent).join("\n# COMMAND ----------\n\n")}`;
}

export const base = source(`
  import os
  from runtime.nutterfixture import NutterFixture, tag
  def log(text):
      with open(os.environ["CALLS"], "a") as file: file.write(text + "\\n")
  class Shared(NutterFixture):
      def before_all(self):
          log(type(self).__name__ + ".before_all")
          self.seen = []
      def assertion_inherited(self):
          log(type(self).__name__ + ".assertion_inherited")
          assert self.seen == self.expected  # inherited
      def after_all(self): log(f"{type(self).__name__}.after_all, {self.test_results.num_failures} failed")
  class Unused(NutterFixture):
      def assertion_never(self): log("never")
`);

/** Plain Python but for the first cell, so that the real package can run it too. */
export const rules = source(
  "# MAGIC %run ./base\n",
  `
    class Rules(Shared):
        expected = ["B", "a10", "a2"]
        def assertion_a2(self): self.seen.append("a2")
        def assertion_a10(self): self.seen.append("a10")
        def assertion_B(self): self.seen.append("B")
        def after_steps(self): log("after_steps")
        def assertion_steps(self): log("assertion_steps")
        @tag(["slow", "a<b&c"])
        def run_steps(self): log("run_steps")
        def before_steps(self): log("before_steps")
        def before_run_stripped(self): log("before_run_stripped")
        def assertion_after_stripped(self): log("assertion_after_stripped")
        def run_before_kept(self): log("run_before_kept")
        def assertion_before_kept(self): log("assertion_before_kept")
        def run_before_all(self): log("never")
        @tag("lonely")
        def run_unasserted(self): log("never")  # unasserted
        def assertion_wrong(self):
            assert 1 + 1 == 3  # wrong
        def after_wrong(self): log("never")
        def before_early(self): raise KeyError("early")  # early
        def assertion_early(self): log("never")
        def assertion_late(self): return False
        def after_late(self): raise KeyError("late")  # late
        def assertion_skip(self): raise __import__("unittest").SkipTest("no")  # skip
        def assertion_argument(self, value): pass  # argument
        assertion_none = None
    class Middle(Shared):
        def assertion_middle(self): log("middle " + self.table)
    class Arguments(Middle):
        expected = []
        def __init__(self, table):
            self.table = table
            NutterFixture.__init__(self)
    class NoArguments(Shared):
        def __init__(self):
            super().__init__()
            self.expected = ["other"]
    class Empty(NutterFixture):
        def before_all(self): log("never")
  `,
  `
    from runtime.runner import NutterFixtureParallelRunner
    results = [Arguments("sales").execute_tests(), Rules().execute_tests(), Empty().execute_tests()]
    runner = NutterFixtureParallelRunner(num_of_workers=1)
    runner.add_test_fixture(NoArguments())
    results.append(runner.execute())
  `,
  `
    for result in results:
        print(result.to_string())
    assert sum(result.test_results.test_cases for result in results) == 16
    report = [[one.test_name, one.passed, one.tags] for result in results for one in result.test_results.results]
    results[0].exit(dbutils)
  `,
);

/** Prints what the real package makes of `rules`. */
export const reference = `
import json, unittest.mock
names = {"dbutils": unittest.mock.Mock(), "print": lambda text: None}
for file in ("base.py", "test_rules.py"):
    exec(open(file).read(), names)
print(json.dumps(names["report"]))
`;

const jupyterCells = [
  "import runtime.nutterfixture\nimport common.money\nfrom runtime.runner import OWN",
  dedent(`
    class InJupyter(runtime.nutterfixture.NutterFixture):
        def assertion_own_packages(self):
            from runtime.nutterfixture import tag
            assert (common.money.RATE, runtime.NAME, OWN) == (2, "ours", True)
  `),
  "result = InJupyter().execute_tests()\nassert result.test_results.passed()\nresult.exit(dbutils)",
];

/** A project with packages that bear the names of Nutter's. */
export const namesakes: Files = {
  "runtime/__init__.py": `NAME = "ours"`,
  "runtime/runner.py": "OWN = True",
  "common/__init__.py": "",
  "common/money.py": "RATE = 2",
  "own_test.ipynb": JSON.stringify({
    nbformat: 4,
    metadata: {},
    cells: jupyterCells.map((text) => ({ cell_type: "code", source: text })),
  }),
};

export const faults = source(
  "# MAGIC %run ./base\n",
  `
    class Before(NutterFixture):
        def before_all(self):
            log("Before.before_all")
            raise OSError("no table")  # before_all
        def assertion_a(self): log("never")
        def assertion_b(self): log("never")
        def after_all(self): log("never")
    class After(NutterFixture):
        def assertion_a(self): pass
        def after_all(self): raise OSError("no drop")  # after_all
    class NoSuper(NutterFixture):
        def __init__(self): pass  # no super
        def assertion_a(self): log("never")
    class NeverMade(NutterFixture):  # never made
        def __init__(self, table): super().__init__()
        def assertion_a(self): log("never")
    class Async(NutterFixture):
        async def assertion_a(self): assert False  # async
    class Twice(NutterFixture):
        def __init__(self, number):
            super().__init__()
            self.number = number
        def assertion_a(self): assert self.number == 1  # twice
    class Again(NutterFixture):
        def assertion_first(self): pass
    for fixture in (Before(), NoSuper(), Twice(1), Twice(2), Twice(1), Again()):
        fixture.execute_tests()
  `,
  `
    class Again(NutterFixture):
        def assertion_second(self): pass
    def test_judges_for_itself():
        assert Twice(2).execute_tests().test_results.num_failures == 0  # judges
  `,
);

/** Each case passes only in the process that ran those before it. */
export const chain = source(`
  import os
  from runtime.nutterfixture import NutterFixture
  class Chain(NutterFixture):
      def before_all(self):
          self.count = 0
          with open(os.environ["CALLS"], "a") as file: file.write(os.environ["PYTEST_XDIST_WORKER"] + "\\n")
      def step(self, number):
          assert self.count == number
          self.count += 1
${Array.from({ length: 10 }, (_, number) => `      def assertion_${number}(self): self.step(${number})`).join("\n")}
  Chain().execute_tests()
`);

export const imported = source(`
  from checks import Shared, Unused
  class TestChild(Shared):
      run_id = 7
      def __init__(self):
          Shared.__init__(self)
      def test_is_no_case(self): pass
  Alias = TestChild
  waiting = Unused()
  if dbutils.notebook.entry_point.getDbutils().notebook().getContext().currentRunId().isDefined():
      waiting.execute_tests()
`);
