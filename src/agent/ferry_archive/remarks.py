"""Keeps what notebooks say beside their tests for the session's end, since until then pytest resets its status."""

from __future__ import annotations

from typing import Any

import pytest

KEY = "ferry_remarks"


class Remarks:
    def __init__(self) -> None:
        # Each with whether it fails the run.
        self._messages: dict[str, bool] = {}

    def add(self, message: str, fatal: bool) -> None:
        self._messages[message] = fatal or self._messages.get(message, False)

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any) -> None:
        """xdist passes on neither a worker's output nor its status."""
        for message, fatal in getattr(node, "workeroutput", {}).get(KEY, {}).items():
            self.add(message, fatal)

    @pytest.hookimpl(trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        if hasattr(session.config, "workeroutput"):
            session.config.workeroutput[KEY] = self._messages
            return
        for message in self._messages:
            print(f"\n{message}")
        is_clean = session.exitstatus in (pytest.ExitCode.OK, pytest.ExitCode.NO_TESTS_COLLECTED)
        if is_clean and any(self._messages.values()):
            session.exitstatus = pytest.ExitCode.TESTS_FAILED
