"""Reports each test as it starts and ends, from the process that runs it."""

from __future__ import annotations

import contextlib
import os
import sys
from types import CodeType
from typing import Any, Generator

import pytest

from ferry_agent.job import Json
from ferry_agent.places import Places
from ferry_agent.session.collection import Collection
from ferry_agent.session.context import Context
from ferry_agent.session.failures import clip, describe_exception, is_machinery, sides, walk
from ferry_agent.session.last_output import keep_stderr
from ferry_agent.session.nodes import without_group
from ferry_agent.session.outcome import DETAIL, describe_failure, fold

WARNING_LIMIT = 50


class Results:
    def __init__(self, context: Context, collection: Collection) -> None:
        self._context = context
        self._collection = collection
        self._exit, self._parent_of, self._parent = os._exit, os.getppid, os.getppid()
        self._session: pytest.Session | None = None
        # The config, in xdist's controller.
        self._xdist: pytest.Config | None = None
        self._items: dict[str, pytest.Item] = {}
        self._current: str | None = None
        self._reports: dict[str, list[Any]] = {}
        self._warnings: dict[str, Json] = {}
        self._comparison: tuple[CodeType, int, object, object] | None = None

    def pytest_sessionstart(self, session: pytest.Session) -> None:
        self._session = session
        self._xdist = session.config if session.config.pluginmanager.has_plugin("dsession") else None
        if not hasattr(session.config, "workerinput"):
            keep_stderr(session.config, self._context.attempt["channel"] + ".stderr")

    @pytest.hookimpl(hookwrapper=True, tryfirst=True)
    def pytest_runtest_protocol(self, item: pytest.Item, nextitem: pytest.Item | None) -> Generator[None, Any, None]:
        if self._parent_of() != self._parent:
            self._exit(1)  # The supervisor is gone, and nobody would read the results.
        test, measurement = self._collection.id_of(item), self._context.measurement
        name = self._current = item.nodeid
        self._context.channel.emit({"type": "began", "id": test})
        if measurement:
            measurement.switch(test)
        outcome = yield
        reports = self._reports.pop(name, [])
        if self._context.channel.forked:
            # A test's child came back into pytest, and would run the rest a second time. The test may await its status.
            self._exit(child_status(outcome.excinfo and outcome.excinfo[1], reports))
        # A switch writes to a database, so between two tests there is only one.
        if measurement and nextitem is None:
            measurement.switch("")
        self._current = self._comparison = None
        if not outcome.excinfo:
            self._report(test, reports)

    def pytest_runtest_logreport(self, report: Any) -> None:
        if not self._xdist:
            name = report.nodeid
            # A hook may have renamed the report, as to show a docstring in place of the id.
            if name != self._current and self._current and not self._find(name):
                name = self._current
            self._reports.setdefault(name, []).append(report)
        elif report.when == "???" and report.failed:
            # xdist's workers report for themselves; its controller speaks only for one that died.
            test = self._context.job["idPrefix"] + without_group(report.nodeid, self._xdist)
            result = {"id": test, "outcome": "errored", "duration": 0, "failures": [describe_failure(report)]}
            self._context.channel.emit({"type": "result", "result": result})
            self._context.channel.note("worker died")

    @pytest.hookimpl(trylast=True)
    def pytest_runtest_logfinish(self, nodeid: str) -> None:
        """Serves plugins that run tests outside `pytest_runtest_protocol`, as those for concurrency do."""
        if nodeid != self._current and nodeid in self._reports and (item := self._find(nodeid)):
            self._report(self._collection.id_of(item), self._reports.pop(nodeid))

    def _find(self, nodeid: str) -> pytest.Item | None:
        if self._session and not self._items:
            self._items = {item.nodeid: item for item in self._session.items}
        return self._items.get(nodeid)

    def _report(self, test: str, reports: list[Any]) -> None:
        result = fold(test, reports)
        warnings, self._warnings = list(self._warnings.values()), {}
        if result:
            self._context.channel.emit(
                {"type": "result", "result": {**result, "warnings": warnings} if warnings else result}
            )

    def pytest_assertrepr_compare(self, op: str, left: object, right: object) -> None:
        frame = sys._getframe()
        while frame.f_back and is_machinery(frame):
            frame = frame.f_back
        self._comparison = (frame.f_code, frame.f_lineno, left, right) if op == "==" else None

    @pytest.hookimpl(hookwrapper=True, tryfirst=True)
    def pytest_runtest_makereport(self, item: pytest.Item, call: Any) -> Generator[None, Any, None]:
        outcome = yield
        comparison, self._comparison = self._comparison, None
        if outcome.excinfo or not call.excinfo or not outcome.get_result().failed:
            return
        # The test's patches are still in place. Whatever they break here, the outcome stands.
        with contextlib.suppress(Exception):
            error, places = call.excinfo.value, self._context.places
            detail = describe_exception(error, places.relative(item.path) or "", places)
            steps = list(walk(error.__traceback__))
            if comparison and comparison[:2] == (steps[-1].tb_frame.f_code, steps[-1].tb_lineno):
                detail.update(sides(*comparison[2:]))
            if call.when != "call":
                detail.update(raising_fixture(steps, places))
            setattr(outcome.get_result(), DETAIL, detail)

    def pytest_warning_recorded(self, warning_message: Any, when: str) -> None:
        if when == "runtest" and self._current and len(self._warnings) < WARNING_LIMIT:
            warning: Json = {"message": clip(f"{warning_message.category.__name__}: {warning_message.message}", 4000)}
            file = self._context.places.source(warning_message.filename)
            if file and warning_message.lineno > 0:
                warning["location"] = {"file": file, "line": warning_message.lineno}
            self._warnings[str(warning)] = warning

    def pytest_keyboard_interrupt(self, excinfo: Any) -> None:
        error = excinfo.value
        if isinstance(error, pytest.exit.Exception):
            self._context.channel.note("halt", f"pytest.exit({error.msg!r}) ended the session")
        elif type(error) is KeyboardInterrupt:
            self._context.channel.note("cause", "A KeyboardInterrupt ended the session")
        else:
            self._context.channel.note("halt", f"pytest was interrupted: {error}")

    def pytest_internalerror(self, excinfo: Any) -> None:
        self._context.channel.note("cause", clip(f"{excinfo.exconly()} ended the session", 2000))

    @pytest.hookimpl(trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        # A plugin may fail a test after its end, as for a leak that shows only later.
        for nodeid, reports in self._reports.items():
            if any(report.failed for report in reports) and (item := self._find(nodeid)):
                self._report(self._collection.id_of(item), reports)
        if self._context.measurement and hasattr(session.config, "workerinput"):
            self._context.measurement.stop()


def child_status(error: BaseException | None, reports: list[Any]) -> int:
    """What pytest would exit with, were this the session's only test."""
    if isinstance(error, pytest.exit.Exception) and error.returncode is not None:
        return int(error.returncode)
    return int(pytest.ExitCode.INTERRUPTED if error else any(report.failed for report in reports))


def raising_fixture(steps: list[Any], places: Places) -> Json:
    """pytest's own frames hold the fixture that they were setting up or tearing down."""
    location: Json = {}
    for step in reversed(steps):
        frame = step.tb_frame
        # Going outwards, the last of the project's frames before pytest's is the fixture's own.
        if not is_machinery(frame) and step.tb_lineno and (file := places.source(frame.f_code.co_filename)):
            location = {"location": {"file": file, "line": step.tb_lineno}}
        if frame.f_globals.get("__name__") == "_pytest.fixtures" and frame.f_code.co_name in ("execute", "finish"):
            return {"fixture": frame.f_locals["self"].argname, **location}
    return {}
