import { expect, test } from "vitest";
import { makeProject } from "../support/project";
import { pythons } from "../support/python";
import { expectNamedOutcomes, run } from "./traps";

const suite = {
  "shop.py": `
    def test_passed_doctest():
        """
        >>> 1 + 1
        2
        """
  `,
  "test_plugins.py": `
    import asyncio, os, time, unittest, warnings, pytest
    from hypothesis import given, settings, strategies
    attempts = []
    @pytest.mark.flaky(reruns=2)
    def test_passed_at_last():
        attempts.append(1)
        assert len(attempts) == 2
    @pytest.mark.flaky(reruns=1)
    def test_failed_always(): assert False
    class Unit(unittest.TestCase):
        tries = 0
        @pytest.mark.flaky(reruns=1)
        def test_failed_in_a_subtest_of_the_rerun(self):
            Unit.tries += 1
            assert Unit.tries > 1
            with self.subTest("late"): self.fail()
    @pytest.mark.timeout(0.1)
    def test_failed_by_timeout(): time.sleep(60)
    @pytest.mark.asyncio
    async def test_failed_async():
        await asyncio.sleep(0)
        assert False
    @settings(database=None, deadline=None, phases=["generate"])
    @given(strategies.booleans())
    def test_failed_hypothesis(flag): assert flag
    @pytest.mark.xdist_group("db")
    @pytest.mark.parametrize("mail", ["a@b"])
    def test_passed_in_group(mail): warnings.warn("old")
    def test_failed_subtest(subtests):
        with subtests.test("one"): assert False
  `,
};

test("reruns, timeouts, asyncio, hypothesis, doctests and pytest-cov give pytest's outcomes", async () => {
  const root = makeProject({
    ...suite,
    "pytest.ini": "[pytest]\naddopts = --doctest-modules --cov=shop",
    "test_a_stuck.py": `
      import time, pytest
      @pytest.mark.timeout(0.1, method="thread")
      def test_errored_stuck(): time.sleep(60)
    `,
  });
  const ran = await run(root, pythons.plugins);
  expectNamedOutcomes(ran, 10);
  expect(ran.of("at_last")?.reruns).toBe(1);
  expect(ran.of("stuck")?.message).toContain("time limit");
});

test("xdist's workers give the same outcomes, under ids without their group", async () => {
  const root = makeProject({
    ...suite,
    "pytest.ini": "[pytest]\naddopts = --doctest-modules -n 2 --dist loadgroup",
    "test_broken.py": "import absent",
  });
  const ran = await run(root, pythons.plugins, "--target", "sandbox");
  expectNamedOutcomes(ran, 9);
  expect(ran.of("test_passed_in_group[a@b]")?.warnings).toHaveLength(1);
  expect(ran.errors.map(({ file }) => file)).toEqual(["test_broken.py"]);
});

test("the rest run after xdist, turned on by a plugin, has given up on dead workers", async () => {
  const root = makeProject({
    "pytest.ini": "[pytest]\naddopts = -p parallel --max-worker-restart=0",
    "parallel.py": "def pytest_load_initial_conftests(args): args[:] = ['-n', '1', *args]",
    "test_a.py": `
      import os
      def test_errored(): os._exit(0)
      def test_passed(worker_id): assert worker_id == "gw0"
      def test_not_selected(): pass
    `,
  });
  expectNamedOutcomes(await run(root, pythons.plugins, "test_a.py::test_errored", "test_a.py::test_passed"), 2);
});

test("a shuffled run gives each test one result across a crash", async () => {
  const root = makeProject({
    "test_a.py": `
      import os, pytest
      def test_errored(): os._exit(0)
      @pytest.mark.parametrize("n", range(10))
      def test_passed(n): pass
      @pytest.mark.parametrize("n", range(10))
      def test_failed(n): assert False
    `,
  });
  expectNamedOutcomes(await run(root, pythons.randomly), 21);
});
