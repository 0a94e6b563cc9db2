"""While a notebook's cells run, its own test runners run nothing and find no fault: pytest runs the tests later."""

from __future__ import annotations

import contextlib
import importlib
import sys
import traceback
import unittest
from types import FrameType, FunctionType, ModuleType
from typing import Any, Iterator

import pytest

from ferry_agent.notebook.moments import Moments

RUNNABLE = (unittest.TestSuite, unittest.BaseTestSuite, unittest.TestCase, unittest.IsolatedAsyncioTestCase)


def cases_in(test: Any) -> list[unittest.TestCase]:
    if isinstance(test, unittest.BaseTestSuite):
        return [case for inner in test for case in cases_in(inner)]
    return [test] if isinstance(test, unittest.TestCase) else []


class Runners:
    def __init__(self, module: ModuleType) -> None:
        self._module = module
        self.calls = 0
        # What the notebook put into suites.
        self.cases: list[unittest.TestCase] = []
        # The test functions that it called.
        self.functions: list[FunctionType] = []
        # Those that have called a runner, themselves or further down.
        self.frames: set[FrameType] = set()
        self.moments = Moments(vars(module))

    def note(self, *subjects: object) -> None:
        """The notebook would now have run these functions, classes or Nutter fixtures."""
        self.calls += 1
        self.frames.update(frame for frame, _ in traceback.walk_stack(sys._getframe()))
        for subject in subjects:
            self.moments.take(subject)

    @contextlib.contextmanager
    def disarmed(self) -> Iterator[None]:
        run_text, run_pytest = unittest.TextTestRunner.run, pytest.main
        active = True

        def run(test: Any, result: Any = None, *_: object, **__: object) -> Any:
            result = unittest.TestResult() if result is None else result
            cases = cases_in(test)
            self.note(*dict.fromkeys(map(type, cases)))
            self.cases += cases
            result.testsRun += len(cases)
            return result

        def run_quietly(runner: Any, test: Any) -> Any:
            """Its "OK" must not reach the output, but the notebook may want to read it from a buffer."""
            if runner.stream.stream in (sys.stdout, sys.stderr):
                return run(test, runner._makeResult())
            return run_text(runner, test)

        def program(instance: Any, module: Any = None, *_: object, **__: object) -> None:
            if isinstance(module, str):
                module = importlib.import_module(module)  # `__main__` is the notebook.
            instance.test = unittest.TestLoader().loadTestsFromModule(module or self._module)
            instance.result = run(instance.test)

        def main(*args: Any, **options: Any) -> Any:
            if not active:  # `from pytest import main` outlives the patch.
                return run_pytest(*args, **options)
            self.note()
            return pytest.ExitCode.OK

        with pytest.MonkeyPatch.context() as patch:
            # Other runners, such as xmlrunner's, come down to these.
            for kind in RUNNABLE:
                patch.setattr(kind, "run", run)
                patch.setattr(kind, "debug", run)
            patch.setattr(unittest.TextTestRunner, "run", run_quietly)
            patch.setattr(unittest.TestProgram, "__init__", program)
            patch.setattr(pytest, "main", main)
            if "makeSuite" not in vars(unittest):  # Gone from Python 3.13, but not from notebooks.
                patch.setattr(unittest, "makeSuite", make_suite, raising=False)
            try:
                yield
            finally:
                active = False
                self.frames.clear()


def make_suite(kind: type[unittest.TestCase], prefix: str = "test") -> unittest.TestSuite:
    loader = unittest.TestLoader()
    loader.testMethodPrefix = prefix
    return loader.loadTestsFromTestCase(kind)
