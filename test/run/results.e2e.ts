import { describe, expect, test } from "vitest";
import { ferry } from "../support/cli";
import type { DiscoverJson } from "../support/json";
import { makeProject } from "../support/project";
import { pythons } from "../support/python";
import { expectNamedOutcomes, run } from "./traps";

const chosen = process.env.FERRY_TEST_PYTHON;
const interpreters = chosen ? { chosen } : { newest: pythons.newest, oldest: pythons.oldest };

describe.each(Object.entries(interpreters))("with the %s pytest", (_, python) => {
  test("every phase of a test counts, whatever the test does to its process", async () => {
    const root = makeProject({
      "pytest.ini": "[pytest]\nfilterwarnings = error",
      "conftest.py": `
        import pytest
        @pytest.hookimpl(hookwrapper=True, tryfirst=True)
        def pytest_collection_modifyitems(items):
            yield
            items[:] = [item for item in items if item.name != "test_dropped_last"]
        @pytest.hookimpl(hookwrapper=True)
        def pytest_runtest_makereport(item):
            report = (yield).get_result()
            if item.name.endswith("renamed"): report.nodeid = "Its docstring"
        @pytest.hookimpl(hookwrapper=True)
        def pytest_runtestloop(session):
            yield
            for item in session.items:
                if item.name.endswith("repeated"): item.ihook.pytest_runtest_protocol(item=item, nextitem=None)
                if item.name.endswith("afterwards"):
                    leak = pytest.CallInfo.from_call(lambda: pytest.fail("leak"), "teardown")
                    item.ihook.pytest_runtest_logreport(report=pytest.TestReport.from_item_and_call(item, leak))
      `,
      "test_a_phases.py": `
        import sys, unittest, warnings, pytest
        def breaks():
            yield
            raise OSError("cannot clean up")
        per_class = pytest.fixture(scope="class", name="per_class")(breaks)
        @pytest.fixture
        def exits(): sys.exit(0)
        @pytest.mark.usefixtures("per_class")
        class TestFixture:
            def test_passed(self): pass
            def test_errored_as_the_last(self): pass
        class SetUp(unittest.TestCase):
            @classmethod
            def setUpClass(cls): raise OSError
            def test_errored_1(self): pass
            def test_errored_2(self): pass
        class TearDown(unittest.TestCase):
            @classmethod
            def tearDownClass(cls): raise OSError
            def test_errored(self): pass
        class Unit(unittest.TestCase):
            def test_failed_subtest(self):
                for n in range(3):
                    with self.subTest(n=n): self.assertNotEqual(n, 1)
            def test_failed_cleanup(self): self.addCleanup(lambda: 1 / 0)
            @unittest.expectedFailure
            def test_xfailed(self): self.fail()
            @unittest.expectedFailure
            def test_failed_by_passing(self): pass
            @unittest.skip("no device")
            def test_skipped_unit(self): pass
        def test_errored_by_exit(exits): pass
        def test_dropped_last(): pass
        def test_passed_renamed(): pass
        def test_errored_afterwards(): pass
        def test_failed_repeated(rounds=[1]): rounds.pop()
        def test_xpassed_late(request): request.applymarker(pytest.mark.xfail(reason="known"))
        def test_failed_by_warning(): warnings.warn("old")
        @pytest.mark.filterwarnings("always")
        def test_passed_with_warning(): warnings.warn("old")
        def test_passed_with_properties(request): request.node.user_properties += ["odd", ("size", 3)]
        def test_passed_printing(): print("aside", file=sys.stderr)
        def test_failed_with_surrogate(): raise ValueError("\\udc80\\0")
      `,
      "test_b_process.py": `
        import multiprocessing, os, sys, time, pytest
        from unittest import mock
        def test_passed_child_returns():
            child = os.fork()
            if child == 0: raise AssertionError("in the child")
            os.waitpid(child, 0)
        def test_failed_with_its_child():
            child = os.fork()
            if child == 0: raise AssertionError("in the child")
            assert os.waitpid(child, 0)[1] == 0
        def test_passed_multiprocessing():
            child = multiprocessing.get_context("spawn").Process(target=abs, args=(1,))
            child.start(); child.join()
            assert child.exitcode == 0
        def test_passed_moves_and_clears(tmp_path):
            os.chdir(tmp_path); os.environ.clear(); tmp_path.rmdir()
        def test_passed_moves_back(): os.chdir(os.path.dirname(__file__))
        def test_passed_swaps_stdout(): sys.stdout = None
        class TestPatched:
            @pytest.fixture(autouse=True)
            def mocks(self, request):
                names = "time.time time.monotonic json.dumps json.JSONEncoder socket.socket os.write os.getpid"
                for name in names.split():
                    patch = mock.patch(name, side_effect=RuntimeError(name))
                    patch.start()
                    request.node.parent.addfinalizer(patch.stop)
            def test_passed(self): pass
            def test_skipped(self): pytest.skip("patched")
            def test_passed_again(self): pass
      `,
      "test_c_session.py": `
        import pytest
        @pytest.fixture(scope="session")
        def database():
            yield
            raise OSError("still locked")
        def test_passed(database): pass
        def test_errored_for_the_session(): pass
      `,
    });
    const ran = await run(root, python);
    expectNamedOutcomes(ran, 31);
    expect(ran.of("printing")?.output).toContain("aside");
    expect(ran.of("test_skipped_unit")?.reason).toBe("no device");
    expect(ran.of("test_xpassed_late")?.reason).toBe("known");
    expect(ran.of("with_warning")?.warnings?.[0]?.message).toBe("UserWarning: old");
    expect(ran.of("with_properties")?.properties).toEqual([["size", "3"]]);
    expect(ran.of("for_the_session")?.message).toContain("still locked");
  });

  test("a test that kills Python is errored with the cause, and the rest run", async () => {
    const root = makeProject({
      "test_crash.py": `
        import ctypes, os, signal, uuid, pytest
        @pytest.fixture
        def aborts():
            yield
            os.write(2, b"double free"); os.abort()
        def test_errored_segfault(): ctypes.string_at(0)
        def test_errored_teardown(aborts): pass
        @pytest.mark.parametrize("n", [0], ids=lambda n: uuid.uuid4().hex)
        def test_errored_killed(n): os.kill(os.getpid(), signal.SIGKILL)
        def test_errored_interrupt(): raise KeyboardInterrupt
        @pytest.mark.parametrize("n", [0, 1], ids=lambda n: uuid.uuid4().hex)
        def test_passed(n): pass
      `,
    });
    const ran = await run(root, python);
    expectNamedOutcomes(ran, 6);
    expect(ran.of("segfault")).toMatchObject({ message: expect.stringContaining("SIGSEGV"), location: { line: 6 } });
    expect(ran.of("teardown")?.message).toMatch(/SIGABRT.*double free/s);
  });

  test("a broken file or conftest hides nothing else, even with -x", async () => {
    const passes = "def test_passed(): pass";
    const root = makeProject({
      "test_a_exit.py": "import sys; sys.exit(0)",
      "test_b_class.py": `
        import os
        class TestCases:
            def pytest_generate_tests(self, metafunc): os._exit(0)
            def test_a(self): pass
      `,
      "test_c_syntax.py": "def test_(",
      "hook/conftest.py": "def pytest_collection_modifyitems(): raise KeyError('device')",
      "hook/test_hook.py": passes,
      "imports/conftest.py": "import os; os.abort()",
      "imports/test_imports.py": passes,
      "test_z.py": passes,
    });
    const ran = await run(root, python, "--", "-x");
    expect(ran.outcomes, ran.stderr).toEqual({ "test_z.py::test_passed": "passed" });
    expect(Object.fromEntries(ran.errors.map(({ file, message }) => [file, message]))).toEqual({
      "test_a_exit.py": expect.stringContaining("SystemExit"),
      "test_b_class.py": expect.stringContaining("exited with status 0"),
      "test_c_syntax.py": expect.stringContaining("SyntaxError"),
      "hook/conftest.py": expect.stringContaining("KeyError: 'device'"),
      "imports/conftest.py": expect.stringContaining("SIGABRT"),
    });
    expect(ran.status).toBe(1);
  });

  test("pytest's terminal and cache can be off, and a test can close every descriptor", async () => {
    const root = makeProject({
      "pytest.ini": "[pytest]\naddopts = -p no:terminal -p no:cacheprovider -p no:faulthandler -s -W error",
      "test_a.py": `
        import os
        def test_passed_closing(): os.closerange(1, 256)
        def test_passed_reopening():
            assert os.open(os.devnull, os.O_WRONLY) == 1
            os.write(1, b"noise")
        def test_failed(): assert False
      `,
    });
    expect((await ferry<DiscoverJson>(root, ["discover", "--json", "--python", python])).json.tests).toHaveLength(3);
    expectNamedOutcomes(await run(root, python), 3);
  });
});

test("tests that --lf leaves out are not awaited, and those that -x cuts off say why", async () => {
  const root = makeProject({ "test_a.py": "def test_a(): pass\ndef test_failed(): assert 0\ndef test_c(): pass" });
  const first = await run(root, pythons.newest, "--", "-x");
  expect(first.notRun).toEqual([{ id: "test_a.py::test_c", reason: expect.stringContaining("-x") }]);
  expectNamedOutcomes(await run(root, pythons.newest, "test_a.py", "--", "--lf"), 1);
});

test("odd, random and shared ids run alone and in the typed order, and a mistyped one runs nothing", async () => {
  const root = makeProject({
    "pytest.ini": "[pytest]\ndisable_test_id_escaping_and_forfeit_all_rights_to_community_support = true",
    "conftest.py": `
      import os, pytest
      class Row(pytest.Item):
          def runtest(self):
              if self.dies: os._exit(0)
      class Rows(pytest.File):
          def collect(self):
              for dies in (False, True, False):
                  row = Row.from_parent(self, name="test_errored", path=self.path.with_name("data.csv"))
                  row.dies = dies
                  yield row
      def pytest_collect_file(file_path, parent):
          if file_path.suffix == ".rows": return Rows.from_parent(parent, path=file_path)
      class Check(pytest.Item):
          def runtest(self):
              assert [os.path.basename(path) for path in self.config.option.file_or_dir] == ["a.rows", "test_a.py"]
      def pytest_collection_modifyitems(session, items):
          if any(isinstance(item, Row) for item in items):
              items.append(Check.from_parent(session, name="test_passed_for_the_session"))
    `,
    "a.rows": "",
    "test_a.py": `
      import uuid, pytest
      @pytest.mark.parametrize("text", ["a::b]\\n[é😀", "other"])
      def test_passed(text): assert test_passed_first.ran
      @pytest.mark.parametrize("key", [str(uuid.uuid4())])
      def test_passed_random(key): pass
      def test_passed_first(): test_passed_first.ran = True
    `,
  });
  const ids = ["test_a.py::test_passed[a::b]\n[é😀]", "test_a.py::test_passed_random[0f]", "a.rows::test_errored"];
  expectNamedOutcomes(await run(root, pythons.newest, "test_a.py::test_passed_first", ...ids), 5);
  expect(await run(root, pythons.newest, "test_a.py::test_passed[typo]")).toMatchObject({ status: 5, results: [] });
});

test("--pyargs and --import-mode choose the tests as in pytest", async () => {
  const root = makeProject({
    "pytest.ini": "[pytest]\npythonpath = src\naddopts = --import-mode=importlib --pyargs shop",
    "src/shop/__init__.py": "",
    "src/shop/test_a.py": "def test_passed(): pass",
    "test_elsewhere.py": "def test_left_out(): pass",
  });
  expectNamedOutcomes(await run(root, pythons.newest), 1);
});
