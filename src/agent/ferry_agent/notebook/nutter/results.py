"""Stands in for Nutter's results and its parallel runner."""

from __future__ import annotations

import base64
import contextlib
import pickle
import time
import traceback
from dataclasses import dataclass
from typing import Any

from ferry_agent.notebook.nutter.rules import Case, call_hook, cases_of, check_initialised, is_fixture

__tracebackhide__ = True


@dataclass
class TestResult:
    __test__ = False

    test_name: str
    passed: bool
    execution_time: float
    tags: list[str]
    exception: Exception | None = None
    stack_trace: str = ""


class Pending(TestResult):
    """What a closing cell reads of a case that is still to run. It finds no fault, so that the cell raises none."""


class TestResults:
    __test__ = False

    def __init__(self) -> None:
        self.results: list[TestResult] = []
        self.test_cases = self.num_failures = 0
        self.total_execution_time = 0.0

    def append(self, testresult: TestResult) -> None:
        self.results.append(testresult)
        self.test_cases += 1
        self.num_failures += not testresult.passed
        self.total_execution_time += testresult.execution_time

    def passed(self) -> bool:
        return all(result.passed for result in self.results)

    def serialize(self) -> str:
        return base64.encodebytes(pickle.dumps(self)).decode()


class TestExecResults:
    __test__ = False

    def __init__(self, test_results: TestResults) -> None:
        self.test_results = test_results

    def to_string(self) -> str:
        def verdict(result: TestResult) -> str:
            if isinstance(result, Pending):
                return "Ferry runs this after the notebook's last cell"
            return "passed" if result.passed else f"failed\n{result.stack_trace}"

        return "\n".join(f"{result.test_name}: {verdict(result)}" for result in self.test_results.results)

    def exit(self, dbutils: object) -> None:
        """No job waits for the result, and more fixtures may follow."""


class NutterFixtureParallelRunner:
    def __init__(self, num_of_workers: int = 1) -> None:
        self.num_of_workers = num_of_workers
        self.tests: list[Any] = []

    def add_test_fixture(self, fixture: object) -> None:
        if not is_fixture(type(fixture)):
            raise TypeError(f"add_test_fixture takes an instance of a NutterFixture, not {fixture!r}.")
        self.tests.append(fixture)

    def execute(self) -> TestExecResults:
        return gather([result for fixture in self.tests for result in fixture.execute_tests().test_results.results])


def gather(results: list[TestResult]) -> TestExecResults:
    gathered = TestResults()
    for result in results:
        gathered.append(result)
    return TestExecResults(gathered)


def pending(fixture: Any) -> TestExecResults:
    outcome = gather([Pending(case.name, True, 0.0, case.tags()) for case in cases_of(fixture)])
    fixture.test_results = outcome.test_results
    return outcome


def begin(fixture: Any) -> None:
    fixture.test_results = TestResults()
    call_hook(fixture, "before_all")


def run_case(fixture: Any, case: Case) -> None:
    """Also keeps the result on the fixture, where `after_all` may look for it."""
    result, start = TestResult(case.name, False, 0.0, case.tags()), time.perf_counter()
    try:
        case.run()
        result.passed = True
    except Exception as error:
        # As text, since a later case may send the fixture to Spark, and an error may not pickle.
        result.exception, result.stack_trace = Exception(str(error)), traceback.format_exc()
        raise
    finally:
        result.execution_time = time.perf_counter() - start
        fixture.test_results.append(result)


def execute(fixture: Any) -> TestExecResults:
    """For a test that calls `execute_tests()` itself, and judges the results."""
    check_initialised(fixture)
    cases = cases_of(fixture)
    if not cases:
        return gather([])
    begin(fixture)
    for case in cases:
        with contextlib.suppress(Exception):
            run_case(fixture, case)
    call_hook(fixture, "after_all")
    return TestExecResults(fixture.test_results)
