"""While a notebook's cells run, its own test runners run nothing and find no fault: pytest runs the tests later."""

from __future__ import annotations

import contextlib
import inspect
import sys
import unittest
from types import ModuleType
from typing import Any, Iterator

import pytest

from ferry_agent.session.source import locate_function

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

    @contextlib.contextmanager
    def disarmed(self) -> Iterator[None]:
        run_text, run_pytest = unittest.TextTestRunner.run, pytest.main
        active = True

        def run(test: Any, result: Any = None, *_: object, **__: object) -> Any:
            result = unittest.TestResult() if result is None else result
            cases = cases_in(test)
            self.calls += 1
            self.cases += cases
            result.testsRun += len(cases)
            return result

        def run_quietly(runner: Any, test: Any) -> Any:
            """Its "OK" must not reach the output, but the notebook may want to read it from a buffer."""
            if runner.stream.stream in (sys.stdout, sys.stderr):
                return run(test, runner._makeResult())
            return run_text(runner, test)

        def program(instance: Any, *_: object, **__: object) -> None:
            instance.test = unittest.TestLoader().loadTestsFromModule(self._module)
            instance.result = run(instance.test)

        def main(*args: Any, **options: Any) -> Any:
            if not active:  # `from pytest import main` outlives the patch.
                return run_pytest(*args, **options)
            self.calls += 1
            return pytest.ExitCode.OK

        with pytest.MonkeyPatch.context() as patch:
            # Other runners, such as xmlrunner's, come down to these.
            for kind in RUNNABLE:
                patch.setattr(kind, "run", run)
            patch.setattr(unittest.TextTestRunner, "run", run_quietly)
            patch.setattr(unittest.TestProgram, "__init__", program)
            patch.setattr(pytest, "main", main)
            if "makeSuite" not in vars(unittest):  # Gone from Python 3.13, but not from notebooks.
                patch.setattr(unittest, "makeSuite", make_suite, raising=False)
            try:
                yield
            finally:
                active = False


def make_suite(kind: type[unittest.TestCase], prefix: str = "test") -> unittest.TestSuite:
    loader = unittest.TestLoader()
    loader.testMethodPrefix = prefix
    return loader.loadTestsFromTestCase(kind)


def name_lost_classes(module: ModuleType, cases: list[unittest.TestCase]) -> None:
    """A class that the notebook ran has no global if a function defined it, or a later cell took its name."""
    namespace = vars(module)
    for kind in dict.fromkeys(map(type, cases)):
        if kind.__module__ != module.__name__ or any(is_same_class(kind, value) for value in namespace.values()):
            continue
        name = kind.__name__
        while name in namespace:
            name += "_"
        namespace[name] = kind


def is_same_class(kind: type, value: Any) -> bool:
    """Also when its definition was executed twice, as by a second `%run`."""
    if value is kind or not issubclass(type(value), type) or value.__qualname__ != kind.__qualname__:
        return value is kind
    # One function may make several that differ.
    return "<locals>" not in kind.__qualname__ and places_of(kind) == places_of(value)


def places_of(kind: type) -> list[object]:
    return [locate_function(member) for member in vars(kind).values() if inspect.isfunction(member)]
