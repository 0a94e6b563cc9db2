"""Does from inside pytest what `session.main` does around it, since here the rule calls `pytest.main`."""

from __future__ import annotations

import atexit
import os
import shlex
import sys
from pathlib import Path
from typing import Any, Generator

import pytest
from _pytest.config.findpaths import load_config_dict_from_file

from ferry_agent.session.context import Context


def own_python_path(config_file: Path) -> list[str]:
    """The config's `pythonpath`, which Ferry overrides to reach an isolated Python."""
    found: Any = (load_config_dict_from_file(config_file) or {}).get("pythonpath", [])
    value = getattr(found, "value", found)  # pytest 9 wraps it.
    return [str(config_file.parent / entry) for entry in (shlex.split(value) if isinstance(value, str) else value)]


class InRule:
    def __init__(self, folder: str, context: Context | None) -> None:
        """xdist's workers have no context yet."""
        self._folder = folder
        self._context = context
        self._parsed = False
        atexit.register(self._note_refusal)

    @pytest.hookimpl(hookwrapper=True, tryfirst=True)
    def pytest_load_initial_conftests(self, early_config: pytest.Config, args: list[str]) -> Generator[None, Any, None]:
        early_config.known_args_namespace.ferry_attempt = os.path.join(self._folder, "attempt.json")
        if early_config.inipath and early_config.getini("pythonpath") == [Path(self._folder)]:
            sys.path[:0] = own_python_path(early_config.inipath)
        if self._context:
            job = self._context.job
            own = ["--continue-on-collection-errors", *(["--collect-only"] if job["mode"] == "collect" else [])]
            # PYTEST_ADDOPTS has put the user's arguments before the rule's, over which they should win.
            start = args.index("ferry_bazel") + 1
            del args[start : start + len(job["args"])]
            end = args.index("--") if "--" in args else len(args)
            args[end:end] = [*own, *job["args"]]
        yield

    @pytest.hookimpl(hookwrapper=True, tryfirst=True)
    def pytest_cmdline_main(self) -> Generator[None, Any, None]:
        self._parsed = True
        outcome = yield
        self._leave_environment()
        if not self._context:
            return
        if self._context.measurement:
            self._context.measurement.stop()
        if not outcome.excinfo:
            self._context.channel.note("exit", int(outcome.get_result() or 0))
        elif isinstance(outcome.excinfo[1], pytest.UsageError):
            self._context.channel.note("exit", int(pytest.ExitCode.USAGE_ERROR))

    def pytest_sessionstart(self, session: pytest.Session) -> None:
        if not session.config.pluginmanager.has_plugin("dsession"):
            self._leave_environment()

    def _leave_environment(self) -> None:
        """A pytest that a test starts must not get this run's arguments."""
        if "FERRY_OWN_ADDOPTS" in os.environ:
            os.environ["PYTEST_ADDOPTS"] = os.environ.pop("FERRY_OWN_ADDOPTS")

    def _note_refusal(self) -> None:
        if self._context and not self._parsed:
            self._context.channel.note("exit", int(pytest.ExitCode.USAGE_ERROR))
