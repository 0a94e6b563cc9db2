"""Stands in for `runtime.nutterfixture`. It reaches Spark's workers by value, so it imports Ferry only late."""

from __future__ import annotations

import logging
from typing import Any, Callable


class InitializationException(Exception):
    pass


class InvalidTestFixtureException(Exception):
    pass


def tag(the_tag: str | list[str]) -> Callable[[Any], Any]:
    def attach(method: Any) -> Any:
        if not isinstance(the_tag, (str, list)):
            raise ValueError(f"@tag takes a string or a list, not {the_tag!r}.")
        if not method.__name__.startswith("run_"):
            raise ValueError(f"@tag belongs on a `run_` method, not on `{method.__name__}`.")
        method.tag = the_tag
        return method

    return attach


class NutterFixture:
    def __init__(self) -> None:
        # Nutter tells by this attribute that its constructor was called.
        self.data_loader = None
        self._logger = logging.getLogger("NutterRunner")

    def execute_tests(self) -> Any:
        from ferry_agent.notebook.nutter.results import execute

        return execute(self)
