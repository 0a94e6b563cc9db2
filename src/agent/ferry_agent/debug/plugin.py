"""Keeps the tests in the debugged process, turns off what would disturb a pause, and stops where a test fails."""

from __future__ import annotations

import faulthandler
from types import FrameType
from typing import Any, Callable, Generator

import pytest

from ferry_agent.places import Places
from ferry_agent.session.failures import walk

# Of xdist, pytest-forked and pdb.
OVERRIDES: dict[str, object] = {
    "numprocesses": 0,
    "dist": "no",
    "distload": False,
    "tx": [],
    "forked": False,
    "usepdb": False,
    "trace": False,
}


class Debugged:
    def __init__(self, places: Places, stop_at: Callable[[BaseException, FrameType], None] | None) -> None:
        self._places = places
        self._stop_at = stop_at

    @pytest.hookimpl(hookwrapper=True)
    def pytest_load_initial_conftests(self, early_config: pytest.Config, args: list[str]) -> Generator[None, Any, None]:
        known = early_config.known_args_namespace
        if getattr(known, "cov_source", None):  # Its tracer would take the debugger's place.
            known.no_cov = True
            args.append("--no-cov")
        yield

    @pytest.hookimpl(hookwrapper=True)
    def pytest_cmdline_main(self, config: pytest.Config) -> Generator[None, Any, None]:
        for name, value in OVERRIDES.items():
            if hasattr(config.option, name):
                setattr(config.option, name, value)
        if hasattr(config.option, "session_timeout") and (
            config.option.session_timeout or config.getini("session_timeout")
        ):
            config.option.session_timeout = float("inf")  # None would leave the ini's value in force.
        yield

    @pytest.hookimpl(optionalhook=True, tryfirst=True)
    def pytest_timeout_set_timer(self) -> bool:
        return True

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_setup(self) -> None:
        faulthandler.cancel_dump_traceback_later()

    def pytest_exception_interact(self, call: Any) -> None:
        """pytest calls this before teardown, and not for a skip or an expected failure."""
        if not self._stop_at or not call.excinfo:
            return
        raised = call.excinfo.value
        # pytest wraps what an import raises.
        for error in (raised, raised.__cause__ or raised):
            frames = [step.tb_frame for step in walk(error.__traceback__)]
            own = [frame for frame in frames if self._places.source(frame.f_code.co_filename)]
            if own:
                self._stop_at(error, own[-1])
                return
