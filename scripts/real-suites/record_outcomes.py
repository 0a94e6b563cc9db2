"""A pytest plugin that writes each test's outcome to the file in RECORD_OUTCOMES. It shares no code with Ferry."""

from __future__ import annotations

import json
import os
from pathlib import Path

import pytest

# Of a test's reports, the one that stands last here decides.
RANK = ["passed", "xpassed", "skipped", "xfailed", "failed", "errored"]


def outcome_of(report: pytest.TestReport) -> str | None:
    if report.failed:
        return "failed" if report.when == "call" else "errored"
    if hasattr(report, "context"):  # A subtest counts only when it fails.
        return None
    if report.skipped:
        return "xfailed" if hasattr(report, "wasxfail") else "skipped"
    if report.passed and report.when == "call":
        return "xpassed" if hasattr(report, "wasxfail") else "passed"
    return None


class Recorder:
    def __init__(self, file: Path) -> None:
        self.file = file
        self.ids: list[str] = []
        self.outcomes: dict[str, str] = {}
        self.functions: dict[str, str] = {}
        self.errors: list[str] = []
        self.cut_short = False

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        for item in session.items:
            self.ids.append(item.nodeid)
            if isinstance(item, pytest.Function) and item.parent:
                self.functions[item.nodeid] = f"{item.parent.nodeid}::{item.originalname}"

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            self.errors.append(report.fspath)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        outcome = outcome_of(report)
        if outcome:
            self.outcomes[report.nodeid] = max(outcome, self.outcomes.get(report.nodeid, outcome), key=RANK.index)

    def pytest_keyboard_interrupt(self, excinfo: pytest.ExceptionInfo[BaseException]) -> None:
        self.cut_short = excinfo.type is KeyboardInterrupt

    def pytest_sessionfinish(self) -> None:
        if self.cut_short:  # The record is kept for later checks, so half of one would mislead.
            return
        record = {"ids": self.ids, "outcomes": self.outcomes, "functions": self.functions, "errors": self.errors}
        self.file.write_text(json.dumps(record), encoding="utf-8")


def pytest_configure(config: pytest.Config) -> None:
    # Taking the variable keeps a pytest that a test starts from writing over the record.
    file = os.environ.pop("RECORD_OUTCOMES", None)
    if file:
        config.pluginmanager.register(Recorder(Path(file)))
