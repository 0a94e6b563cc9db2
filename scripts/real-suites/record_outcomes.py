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
        self.outcomes: dict[str, str] = {}
        self.functions: dict[str, str] = {}
        self.errors: list[str] = []

    def pytest_itemcollected(self, item: pytest.Item) -> None:
        if isinstance(item, pytest.Function) and item.parent:
            self.functions[item.nodeid] = f"{item.parent.nodeid}::{item.originalname}"

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            self.errors.append(report.fspath)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        outcome = outcome_of(report)
        if outcome:
            self.outcomes[report.nodeid] = max(outcome, self.outcomes.get(report.nodeid, outcome), key=RANK.index)

    def pytest_sessionfinish(self) -> None:
        record = {"outcomes": self.outcomes, "functions": self.functions, "errors": self.errors}
        self.file.write_text(json.dumps(record), encoding="utf-8")


def pytest_configure(config: pytest.Config) -> None:
    # Taking the variable keeps a pytest that a test starts from writing over the record.
    file = os.environ.pop("RECORD_OUTCOMES", None)
    if file:
        config.pluginmanager.register(Recorder(Path(file)))
