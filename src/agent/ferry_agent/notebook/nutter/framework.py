"""Notes the fixtures that a notebook would execute, and gives them to pytest instead."""

from __future__ import annotations

import builtins
import contextlib
import functools
import sys
import unittest
from types import ModuleType
from typing import Any, Iterator, NamedTuple

import pytest

from ferry_agent.notebook.likeness import are_alike
from ferry_agent.notebook.magics import HANDLE
from ferry_agent.notebook.moments import Moments
from ferry_agent.notebook.nutter import fixture, results
from ferry_agent.notebook.nutter.imports import FIXTURE, importer
from ferry_agent.notebook.nutter.nodes import Fixture, in_order
from ferry_agent.notebook.nutter.rules import is_base, is_fixture
from ferry_agent.notebook.runtime import pickle_by_value
from ferry_agent.session.source import locate_class
from ferry_agent.spark.patches import Patches

NUTTERS_OWN = ("data_loader", "test_results")


class Entry(NamedTuple):
    kind: type
    subject: object
    rank: int


class Nutter:
    def __init__(self, patches: Patches) -> None:
        self._patches = patches
        self._bases: list[type] = [fixture.NutterFixture]
        self._entries: dict[ModuleType, dict[str, list[Entry]]] = {}
        # A UDF that mentions `self` takes the whole fixture to workers that have no Ferry.
        for module in (fixture, results):
            patches.on_import("pyspark.cloudpickle", functools.partial(pickle_by_value, module=module))

    @contextlib.contextmanager
    def executing(self, module: ModuleType) -> Iterator[None]:
        executed: list[object] = []

        def note(subject: object) -> Any:
            executed.append(subject)
            vars(module)[HANDLE].runners.note(subject)
            home = sys.modules[next(filter(is_base, type(subject).__mro__)).__module__]
            # The real package's runner and reports accept only its own results.
            if hasattr(home, "TestExecResults"):
                return home.TestExecResults(home.TestResults())
            with contextlib.suppress(Exception):  # The fixture's cases report it.
                return results.pending(subject)
            return results.gather([])

        def imported(source: object) -> None:
            if source is fixture and FIXTURE not in sys.modules:
                # For imports that come later, inside a test.
                sys.modules[FIXTURE] = fixture
                self._patches.callback(sys.modules.pop, FIXTURE, None)
            base = getattr(source, "NutterFixture", None)
            if isinstance(base, type) and is_base(base) and base not in self._bases:
                self._bases.append(base)
                patch.setattr(base, "execute_tests", note)

        with pytest.MonkeyPatch.context() as patch:
            for known in self._bases:
                patch.setattr(known, "execute_tests", note)
            imported(sys.modules.get(FIXTURE))
            patch.setattr(builtins, "__import__", importer(builtins.__import__, imported))
            yield
        self._entries[module] = entries_of(module, executed)

    def collect(self, collector: pytest.Collector, name: str, value: Any) -> list[pytest.Collector] | None:
        entries = self._entries.get(getattr(collector, "obj"), {}).get(name)  # noqa: B009
        if not entries:
            return [] if is_fixture(value) and not issubclass(value, unittest.TestCase) else None
        nodes: list[pytest.Collector] = []
        for number, entry in enumerate(entries, 1):
            node = Fixture.from_parent(collector, name=name if number == 1 else f"{name}[{number}]")
            node.kind, node.subject, node.rank = entry
            nodes.append(node)
        return nodes

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection_finish(self, session: pytest.Session) -> None:
        """After every plugin that reorders tests, and before the plan is announced."""
        session.items[:] = in_order(session.items)


def entries_of(module: ModuleType, executed: list[object]) -> dict[str, list[Entry]]:
    """By the global that lists them. A fixture that has no instance counts if it is the notebook's own, and no base."""
    namespace = vars(module)
    moments: Moments = namespace[HANDLE].runners.moments
    names = {value: name for name, value in reversed(list(namespace.items())) if is_fixture(value)}
    kinds = {type(subject) for subject in executed}
    # Such as one whose `execute_tests()` waits for the notebook to run as a job.
    idle = [value for value in namespace.values() if type(value) in names and type(value) not in kinds]
    subjects: list[object] = []
    for subject in [run for one in executed for run in moments.runs_of(one)] + idle:
        if not any(is_repeat(subject, other, moments) for other in subjects):
            subjects.append(subject)
    found: list[tuple[type, object]] = [(type(subject), subject) for subject in subjects]
    taken = {*map(type, subjects), *(base for kind in (*names, *kinds) for base in kind.__mro__[1:])}
    for kind in reversed(list(names)):
        place = locate_class(kind) if kind.__module__ == module.__name__ else ("", 0)
        if kind not in taken and (place is None or place[0] == module.__file__):
            found.append((kind, None))
    entries: dict[str, list[Entry]] = {}
    for rank, (kind, subject) in enumerate(found):
        # A class may have no global: a function defined it, or a later cell took its name.
        name = names.get(kind, kind.__name__)
        while not is_fixture(namespace.setdefault(name, kind)):
            name += "_"
        entries.setdefault(name, []).append(Entry(kind, subject, rank))
    for name, listed in entries.items():
        listed.sort(key=lambda entry: entry.kind is not namespace[name])
    return entries


def is_repeat(one: object, other: object, moments: Moments) -> bool:
    """Whether two closing cells execute what is plainly the same fixture, with the same globals."""
    if type(one) is not type(other):
        return False
    mine, theirs = ({key: value for key, value in vars(it).items() if key not in NUTTERS_OWN} for it in (one, other))
    return are_alike(mine, theirs) and moments.see_the_same(one, other)
