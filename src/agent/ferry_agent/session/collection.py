"""Narrows pytest's collection to the selection, and reports what it found."""

from __future__ import annotations

import os
import re
from collections import Counter, defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generator

import pytest

from ferry_agent.job import Json
from ferry_agent.notebook.plugin import BrokenNotebook
from ferry_agent.session.conftests import Conftests
from ferry_agent.session.context import Context
from ferry_agent.session.failures import clip, describe_import_error, skip_reason
from ferry_agent.session.nodes import Describer, Test
from ferry_agent.session.selection import Selection

if TYPE_CHECKING:
    from ferry_agent.shards.share import Share


BAZEL_LINK = re.compile(r"[/\\]execroot[/\\][^/\\]+([/\\]bazel-out([/\\].*)?)?[/\\]?$")


def is_bazel_link(path: Path) -> bool:
    """Behind a link such as `bazel-bin`, each test has copies."""
    try:
        return path.suffix != ".py" and bool(BAZEL_LINK.search(os.readlink(path))) and path.is_dir()
    except (OSError, ValueError):
        return False


class Collection:
    def __init__(self, context: Context, selection: Selection, conftests: Conftests, share: Share | None) -> None:
        self._share = share
        self._context = context
        self._selection = selection
        self._conftests = conftests
        self._describer = Describer(context)
        # Each with the file that was being collected, which for a notebook may be another.
        self._errors: list[tuple[str, Json]] = []
        self._skipped: dict[str, str] = {}
        self._tests: list[Test] | None = None
        self._stand_ins: dict[str, str] = {}
        self._unsure: list[str] = []
        self._kept: dict[pytest.Item, Test] = {}
        self._maxfail = 0

    def id_of(self, item: pytest.Item) -> str:
        return (self._kept.get(item) or self._describer.identify(item)).id

    @pytest.hookimpl(hookwrapper=True, tryfirst=True)
    def pytest_collection(self, session: pytest.Session) -> Generator[None, Any, None]:
        session.config.args = self._selection.arguments()
        option = session.config.option
        # Plugins tell a part of the suite by this. syrupy would take the other files' snapshots for unused.
        option.file_or_dir = self._selection.named_paths() or option.file_or_dir
        if self._context.job["mode"] == "collect":
            option.verbose = -2  # As `-qq`, which pytest refuses when its terminal plugin is off.
        # With `-x`, the first broken file would hide all that come after it.
        self._maxfail, option.maxfail = option.maxfail or 0, 0
        yield
        option.maxfail = self._maxfail

    @pytest.hookimpl(tryfirst=True)
    def pytest_ignore_collect(self, collection_path: Path) -> bool | None:
        path = self._context.places.relative(collection_path)
        if path is None:
            return None
        if not self._context.runfiles and is_bazel_link(collection_path):
            return True
        if collection_path.name == "__init__.py":  # pytest 7 reaches a package through this file.
            path = path.rpartition("/")[0]
        return True if self._conftests.hides(path) or not self._selection.reaches(path) else None

    @pytest.hookimpl(tryfirst=True, specname="pytest_make_collect_report")
    def pytest_pass_over_broken(self, collector: pytest.Collector) -> pytest.CollectReport | None:
        file = self._context.places.relative(collector.path)
        if file is None or not isinstance(collector, pytest.File):
            return None
        crash = self._context.attempt["broken"].get(file)
        if crash is not None:
            return pytest.CollectReport(collector.nodeid, "failed", crash, [])
        hidden = self._conftests.hides(file) or (self._share and not self._share.opens(file, str(collector.path)))
        return pytest.CollectReport(collector.nodeid, "passed", None, []) if hidden else None

    @pytest.hookimpl(hookwrapper=True, tryfirst=True)
    def pytest_make_collect_report(self, collector: pytest.Collector) -> Generator[None, Any, None]:
        file = self._context.places.relative(collector.path) or ""
        # Collecting a class runs the project's code too, such as `pytest_generate_tests`.
        in_file = any(isinstance(node, pytest.File) for node in collector.listchain())
        if in_file:
            self._context.channel.note("enter", file)
        outcome = yield
        if outcome.excinfo:
            return
        if in_file:
            self._context.channel.note("leave", file)
        report = outcome.get_result()
        if report.failed:
            raised = getattr(getattr(report, "call", None), "excinfo", None)
            error = raised.value if raised else None
            if isinstance(error, BrokenNotebook):
                found = error.describe(str(collector.path), clip(str(error)), self._context.places)
            else:
                found = [describe_import_error(error, file, report.longreprtext, self._context.places)]
            self._errors += [(file, one) for one in found]
        elif report.skipped:
            self._skipped[file] = skip_reason(report)

    @pytest.hookimpl(hookwrapper=True, tryfirst=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> Generator[None, Any, None]:
        # Before the hooks that reorder tests. They may change ids too, so this describer is not kept.
        if rank := self._selection.typed_order():
            typed = sorted(map(Describer(self._context).identify, items), key=lambda test: rank(test.file, test.ids()))
            items[:] = [test.item for test in typed]
        outcome = yield
        if outcome.excinfo:
            return
        tests = [test for test in map(self._describer.identify, items) if not self._conftests.hides(test.file)]
        self._tests = tests
        renamed = self._find_renamed(tests)
        kept = [test for test in tests if test.id in renamed or self._selection.wants(test.file, test.ids())]
        if self._unsure:
            kept = []
        elif self._context.attempt["plan"] is not None:
            kept = self._resume(kept, self._context.attempt["plan"])
        first = set(self._context.job["selection"].get("first", []))
        # A stable sort, so that within each group pytest's order still spares wide fixtures.
        kept.sort(key=lambda test: test.id not in first)
        self._kept = {test.item: test for test in kept}
        items[:] = [test.item for test in kept]

    def _find_renamed(self, tests: list[Test]) -> set[str]:
        """The cases that stand in for selected ids which are gone because they change on every collection.

        Only a second collection can tell such an id from a mistyped or deleted one.
        """
        missing = self._selection.include.ids.keys() - {name for test in tests for name in test.ids()}
        by_function = defaultdict(list)
        for lost in missing:
            for index in (index for index, letter in enumerate(lost) if letter == "["):
                by_function[lost[:index]].append(lost)
        cases = [test for test in tests if test.function in by_function]
        if self._context.attempt["seen"] is None:
            self._unsure = [test.id for test in cases]
            return set()
        seen = set(self._context.attempt["seen"])
        fresh = {test.id: test.function for test in cases if test.id not in seen}
        for function in set(fresh.values()):
            self._stand_ins.update(dict.fromkeys(by_function[function or ""], function or ""))
        return set(fresh)

    def _resume(self, tests: list[Test], plan: list[tuple[str, str | None]]) -> list[Test]:
        """What is left after a crash. A case whose id has changed since takes the id that was announced for it."""
        planned, present = dict(plan), {test.id for test in tests}
        # Counted, since several tests can share an id.
        done = Counter(self._context.attempt["done"])
        vanished = defaultdict(list)
        for old, function in reversed(plan):
            if function and old not in present:
                vanished[function].append(old)
        left = []
        for test in tests:
            if test.id not in planned and test.function and vanished[test.function]:
                test = test._replace(id=vanished[test.function].pop())
            done[test.id] -= 1
            if test.id in planned and done[test.id] < 0:
                left.append(test)
        return left

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection_finish(self, session: pytest.Session) -> None:
        # A hook around Ferry's own, such as that of `--lf`, has the last word on what runs.
        dropped = self._kept.keys() - session.items
        if self._selection.excludes_files or self._errors:  # Here too, plugins must not take it for the whole suite.
            session.config.option.file_or_dir = list(dict.fromkeys(str(item.path) for item in session.items))
        if self._share and self._context.attempt["plan"] is None:
            # Only here, once every hook has had its say, so that all shards divide the same tests.
            own = self._share.keep([self._kept.get(item) or self._describer.identify(item) for item in session.items])
            session.items[:] = [test.item for test in own]
        # pytest calls this hook after a failed collection too. Under xdist, every worker collects the same.
        if self._tests is None or getattr(session.config, "workerinput", {}).get("workerid", "gw0") != "gw0":
            return
        channel = self._context.channel
        channel.note("maxfail", self._maxfail)
        if self._unsure:
            channel.note("seen", self._unsure)
        elif self._context.attempt["plan"] is not None:
            channel.note("resumed")
        else:
            self._announce(session, [test for test in self._tests if test.item not in dropped])

    def _announce(self, session: pytest.Session, tests: list[Test]) -> None:
        channel, share = self._context.channel, self._share
        by_file = defaultdict(list)
        for test in share.to_describe(tests) if share else tests:
            by_file[test.file].append(test)
        for file, held in by_file.items():
            channel.emit_list({"type": "nodes", "file": file}, "nodes", self._describer.nodes(held))
        errors = [error for file, error in self._errors if self._selection.reaches(file)]
        if len(errors) < len(self._errors):
            channel.note("error left out")
        errors += [e for file, e in self._conftests.errors.items() if self._selection.reaches(os.path.dirname(file))]
        for error in {(error["file"], error["message"]): error for error in errors}.values():
            if not share or share.speaks_for(error["file"]):
                channel.emit({"type": "collectionError", "error": error})
            else:
                channel.note("error left out")
        for file, reason in {**self._skipped, **self._conftests.skipped}.items():
            if not share or share.speaks_for(file):
                channel.emit({"type": "fileSkipped", "file": file, "reason": reason})
        if self._context.options and self._context.job["mode"] == "collect":
            channel.emit_list({"type": "options"}, "options", self._context.options.finish())
        planned = []
        if self._context.job["mode"] == "collect":
            channel.emit_list({"type": "fixtures"}, "fixtures", self._describer.fixtures(session))
        else:
            planned = [self._kept.get(item) or self._describer.identify(item) for item in session.items]
        channel.note("plan", [(test.id, test.function) for test in planned])
        channel.emit_list({"type": "planned"}, "ids", [test.id for test in planned])
        found = {name for test in tests for name in test.ids()}.union(self._stand_ins)
        # Whether a notebook holds what was asked for is for its owner to say.
        unopened = share.unopened if share else {}
        found.update(name for name, file in self._selection.include.ids.items() if file in unopened)
        unmatched = self._selection.unmatched(found, {*(test.file for test in tests), *self._skipped, *unopened})
        view = {"view": share.announce(channel, self._maxfail)} if share else {}
        channel.emit({"type": "collected", "unmatched": unmatched, **view})
