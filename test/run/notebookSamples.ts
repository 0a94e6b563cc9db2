// Notebooks for notebooks.e2e.ts. A comment such as `# at:name` marks a line that a test looks for.
import { dedent, type Files } from "../support/project";

const masked = (cell: string): string => (/^%(?!%)/.test(cell) ? cell.replace(/^/gm, "# MAGIC ") : cell);

/** As Databricks exports it. */
export const source = (...cells: string[]): string =>
  `# Databricks notebook source\n${cells.map((cell) => masked(dedent(cell).trimEnd())).join("\n\n# COMMAND ----------\n\n")}\n`;

export const jupyter = (cells: string[], output = ""): string =>
  JSON.stringify({
    nbformat: 4,
    metadata: {},
    cells: [
      { cell_type: "markdown", source: ["# A title\n", "def test_prose(): pass"] },
      ...cells.map((cell, index) => ({
        cell_type: "code",
        source: dedent(cell)
          .trimEnd()
          .split(/(?<=\n)/),
        outputs: index === 0 ? [{ output_type: "stream", name: "stdout", text: output }] : [],
      })),
    ],
  });

/** Everything that must run once, or never, writes its name to the file CALLS. */
export const conftest = `
  import builtins, os
  def note(name):
      with open(os.environ["CALLS"], "a") as file:
          file.write(name + "\\n")
  builtins.note = note
`;

export const functions = source(
  "%md\n# Prices",
  "%run ./deep/base",
  `
    def price(amount, member):
        if member:  # at:fork
            return amount - DISCOUNT  # at:member
        return amount  # at:guest
    def explode():
        raise KeyError("boom")  # at:explode
  `,
  "if DISCOUNT:  # at:taken\n    A = 1  # at:body",
  "if not DISCOUNT:  # at:passed\n    B = 1  # at:unreached",
  "C = 1  # at:next",
);

export const prices = source(
  "%pip list",
  "%run ../lib/functions",
  '%run "../lib/two words" $size="large"',
  "import pytest, sys\nsys.path.append('..')\nfrom lib.plain import PLAIN",
  `
    def test_member(): assert price(5, True) == 4
    def test_wrong():
        assert price(5, True) == 5  # at:wrong
    def test_deep(): explode()
    def test_namespace(): assert (SIZE, PLAIN, shared.__globals__) == ("large", 1, globals())
    def test_folder(): assert open("beside.txt").read() == "beside"
    def test_display(capsys):
        display("shown")
        assert capsys.readouterr().out == "shown\\n"
    def test_mocks():
        from unittest.mock import patch
        with patch("__main__.spark"), patch.object(dbutils.secrets, "get", return_value=1):
            assert spark.sql("") and dbutils.secrets.get("a", "b") == 1
    def test_spark(): spark.range(1)
    def test_parameter(spark): pass
    def test_swallowed():
        with pytest.raises(Exception):
            dbutils.fs.ls("/absent")
    @pytest.mark.parametrize("n", [1])
    def test_case(n): pass
  `,
);

const suite = (name: string): string => `
  import sys, unittest
  STATE = ["ready"]
  class Checks(unittest.TestCase):
      def test_it(self):
          note("${name}")
          self.assertEqual(STATE, ["ready"])
`;
const run = "unittest.TextTestRunner(verbosity=2).run(unittest.makeSuite(Checks))";
const context = "dbutils.notebook.entry_point.getDbutils().notebook().getContext()";

/** Each ends a notebook of one passing test. */
export const closings: Record<string, string[]> = {
  runner: [`result = ${run}`, "assert result.wasSuccessful()\nnote(f'never {result}')", "STATE.clear()"],
  main: ["unittest.main()", "STATE.clear()"],
  argv: ["r = unittest.main(argv=[''], exit=False)\nSTATE.clear()\nsys.exit(not r.result.wasSuccessful())"],
  guard: [`if __name__ == "__main__":\n    result = ${run}`, "assert result.testsRun == 1", "%run ./cleanup"],
  pytest: ["import pytest\ncode = pytest.main(['.'])\nassert code == 0"],
  exit: [`result = ${run}\ndbutils.notebook.exit(str(result))`, "note('never')", "this is no Python"],
  job: [`def go(): return ${run}`, "result = go()", `if ${context}.currentRunId().isDefined(): note('never')`],
  plain: [`assert not ${context}.currentRunId().isDefined()`, "dbutils.notebook.exit('done')", "note('never')"],
  setup: ["STATE.clear()", `if __name__ == "__main__":\n    STATE.append("ready")\n    ${run}\n    STATE.clear()`],
  finally: [`try:\n    result = ${run}\n    note(f"never {result}")\nfinally:\n    STATE.clear()`],
  function: [
    `def main():\n    result = ${run}\n    for name in "xy":\n        note(name)\n    STATE.clear()\n    return result`,
    "if '__main__' == __name__:\n    sys.exit(not main().wasSuccessful())",
  ],
  method: ["Checks().test_it()", "Checks().test_it()", "Checks('test_it').debug()"],
  rebound: [run, "STATE = []", "class Later: pass"],
  twice: [run, "dbutils.library.restartPython()", run, "STATE.clear()\nnote('cleaned')"],
};

const passing = (name: string): string => `def test_it(): assert ${name} == "\\xe9"`;
const scratch = ["note('never')", "def test_stray():\n    '''\n    >>> 1\n    2\n    '''"];
export const stray = source(...scratch);
export const strayCells = jupyter(scratch);

export const broken: Files = {
  "broken/test_cycle.py": source("%run ./back"),
  "broken/back.py": source("x = 1", "%run ./test_cycle"),
  "broken/test_missing.py": source("x = 1", "%run ./nowhere"),
  "broken/test_module.py": source("%run ../lib/plain"),
  "broken/test_magic.py": source("%scala\nval x = 1"),
  "broken/test_shell.py": source("x = 1\n!ls"),
  "broken/test_sql.py": source("%sql\nSELECT 1"),
  "broken/test_syntax.py": source(suite("never"), run, "def ("),
  "broken/test_json.ipynb": '{"cells": [',
  "broken/test_reaches.py": source("%run ./test_json"),
  "broken/test_legacy.py": Buffer.from(source("x = 'é'"), "latin1"),
};

export const project: Files = {
  "conftest.py": conftest,
  "lib/functions.py": functions,
  "lib/deep/base.ipynb": jupyter(["DISCOUNT = 1", "def shared():\n    return 1"]),
  "lib/two words.py": source("dbutils.widgets.text('size', 'small')\nSIZE = dbutils.widgets.get('size')"),
  "lib/plain.py": "PLAIN = 1",
  "tests/test_prices.py": prices,
  "tests/beside.txt": "beside",
  "tests/cells_test.ipynb": jupyter([
    "%pip list\n!pip list\nREST = (7\n% 4)",
    "%run /Repos/someone/shop/lib/functions",
    "def test_rest(): assert REST == 3\ndef test_wrong():\n    assert price(1, True) == 1",
  ]),
  "tests/test_module.py": "import os\ndef test_folder(): assert os.path.exists('conftest.py')",
  "tests/analysis.py": stray,
  "tests/analysis.ipynb": strayCells,
  "tests/.ipynb_checkpoints/test_old-checkpoint.ipynb": strayCells,
  "saved/test_bom.py": Buffer.from(`\ufeff${source("x = 'é'", passing("x"))}`.replaceAll("\n", "\r\n")),
  "saved/test_wide.ipynb": Buffer.from(`\ufeff${jupyter(["x = 'é'", passing("x")])}`, "utf16le"),
  "saved/test_declared.py": Buffer.from(source("# coding: latin-1\nx = 'é'", passing("x")), "latin1"),
  ...Object.fromEntries(
    Object.entries(closings).map(([name, cells]) => [`closing/test_${name}.py`, source(suite(name), ...cells)]),
  ),
  "closing/cleanup.py": source("STATE.clear()"),
  "closing/test_calls.py": source(
    "def test_a(): note('a')\ndef test_b():\n    note('b')\n    assert False",
    "test_a()\nfor one in [test_b]:\n    one()",
  ),
  "closing/test_sections.py": source(
    "import unittest\nclass Checks(unittest.TestCase):\n    def test_it(self): self.fail()",
    "unittest.main()",
    "class Checks(unittest.TestCase):\n    def test_it(self): pass\n    def listed(self): pass",
    "unittest.main()",
    "unittest.TextTestRunner().run(unittest.TestSuite([Checks('listed')]))",
    "dbutils.fs.rm('/scratch')",
  ),
  "closing/test_arguments.py": source(`
    import unittest
    class Sized(unittest.TestCase):
        def __init__(self, name, size=1):
            super().__init__(name)
            self.size = size
        def test_it(self): self.assertEqual(self.size, 1)
    def check(): assert False
    cases = [Sized("test_it", size) for size in (1, 2, 2)]
    unittest.TextTestRunner().run(unittest.TestSuite([*cases, unittest.FunctionTestCase(check)]))
  `),
  "closing/test_guarded.py": source(
    "if __name__ == '__main__':\n    def test_it(): assert not STATE\n    STATE = [1]\n    test_it()",
    "STATE.clear()",
  ),
  "closing/test_reused.py": source(
    "rows = 1\ndef test_it(): assert rows == 2",
    "test_it()",
    "rows = 2\ndef test_it(dbutils):\n    note('reused')\n    assert rows == 2 and dbutils.widgets",
    "def run_all(tests):\n    for one in tests:\n        one(dbutils)\nrun_all([test_it])",
  ),
  "closing/test_early.py": source("dbutils.notebook.exit('not here')", "def test_it(): note('never')"),
  ...broken,
};

/** All but test_twice.py fail when they run cell by cell, though the last or the first value alone would pass. */
export const repeated: Files = {
  "test_a.py": source(
    "def test_it(): assert n",
    "import unittest\nclass Checks(unittest.TestCase):\n    def test_n(self): assert n",
    "for n in (1, 1, 0):\n    test_it()\n    unittest.TextTestRunner().run(Checks('test_n'))",
  ),
  "test_callable.py": source("def test_it(): assert make()", "for make in (lambda: 1, lambda: 0):\n    test_it()"),
  "test_indirect.py": source(`
    import unittest, unittest.mock
    def load(): return n
    @unittest.mock.patch("os.sep", "/")
    def test_it(): assert load()
    class Checks(unittest.TestCase):
        @classmethod
        def setUpClass(cls): cls.value = n
        def test_it(self): assert self.value
    for n in (1, 0):
        test_it()
        unittest.main(exit=False)
  `),
  "test_loop.py": source(`
    import unittest
    for n in (0, 1):
        def test_it(): assert n
        class Checks(unittest.TestCase):
            size = n
            def test_it(self): assert self.size
        test_it()
        unittest.main(exit=False)
  `),
  "test_nutter.py": source(`
    from runtime.nutterfixture import NutterFixture
    class Fresh(NutterFixture):
        def assertion_it(self): assert n
    class Kept(Fresh): pass
    kept = Kept()
    for n in (1, 1, 0):
        Fresh().execute_tests()
        kept.execute_tests()
  `),
  "test_twice.py": source("%run ./shared", "%run ./shared"),
  "shared.py": source(`
    import unittest
    ROWS = [1]
    def load(): return ROWS
    def test_it(): assert load()
    class Checks(unittest.TestCase):
        def setUp(self): super().setUp()
        def test_it(self): assert load()
    test_it()
    unittest.main(exit=False)
  `),
  "test_module.py": source("import unittest\nunittest.main('elsewhere', exit=False)"),
  "elsewhere.py": "import unittest\nclass Elsewhere(unittest.TestCase):\n    def test_it(self): self.fail()",
  "test_sql.py": source(
    "from unittest.mock import Mock\nspark = Mock(**{'sql.return_value.take.side_effect': OSError('no rows')})",
    "%sql SELECT 'assert_true'",
    "%sql SELECT ASSERT_TRUE(count(*) > 0, 'no rows') FROM orders",
  ),
};

const withView = (rows: number): string[] => [
  "from pyspark.sql.functions import col\ndoubled = col('id') * 2",
  `spark.range(${rows}).createTempView("numbers")`,
  "%sql\nCREATE TEMP VIEW total AS SELECT count(*) AS n FROM numbers; -- it's done\nSELECT ';' AS mark",
  `
    def test_views():
        assert _sqldf.first().mark == ";"
        assert spark.table("total").first().n == spark.table("numbers").select(doubled).count() == ${rows}
  `,
];

export const sparkProject: Files = {
  "tests/rates.py": "RATE = 3",
  "tests/test_one.py": source(...withView(1), "test_views()", "%sql DROP VIEW total"),
  "tests/test_two.ipynb": jupyter([
    ...withView(2),
    `
      import rates
      def triple(n): return n * rates.RATE
      def test_udf(capsys):
          spark.range(2, 3).select(udf(lambda n: triple(n), "long")("id")).display()
          assert "6|" in capsys.readouterr().out
    `,
  ]),
};
