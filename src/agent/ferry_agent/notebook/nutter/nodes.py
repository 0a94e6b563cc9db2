"""A fixture's instance and its cases as pytest's nodes."""

from __future__ import annotations

from types import TracebackType
from typing import Any, Iterator

import pytest

from ferry_agent.notebook.nutter.results import begin, run_case
from ferry_agent.notebook.nutter.rules import Case, call_hook, cases_of, check_initialised, raise_at
from ferry_agent.session.source import locate_class, locate_function

__tracebackhide__ = True


class Fixture(pytest.Class):
    kind: type
    # The instance that the notebook made, if it made one.
    subject: Any
    # Its place in the order in which the notebook would execute its fixtures.
    rank: int
    _started = False
    _fault: tuple[BaseException, TracebackType | None] | None = None

    def _getobj(self) -> type:
        return self.kind

    def newinstance(self) -> Any:
        return self.subject

    def collect(self) -> Iterator[CaseItem]:
        try:
            if self.subject is None:
                self.subject = construct(self.obj)
            check_initialised(self.subject)
            cases = cases_of(self.subject)
        except Exception as error:
            self._fault = error, error.__traceback__
            cases = cases_of(self.obj)
            if not cases:
                raise
        for case in cases:
            yield CaseItem.of(self, case)

    def start(self) -> None:
        """Not `setup`, which would come before the project's autouse fixtures."""
        if self._fault:
            raise self._fault[0].with_traceback(self._fault[1])
        if self._started:
            return
        try:
            begin(self.subject)
        except BaseException as error:
            self._fault = error, error.__traceback__
            raise
        self._started = True
        self.addfinalizer(self._finish)

    def _finish(self) -> None:
        self._started = False
        call_hook(self.subject, "after_all")


def construct(kind: Any) -> Any:
    try:
        return kind()
    except TypeError as error:
        if error.__traceback__ and error.__traceback__.tb_next:
            raise
        message = f"{error}. Create the fixture in the notebook, as in `{kind.__name__}(...).execute_tests()`."
    raise_at(None, kind, TypeError(message))


class CaseItem(pytest.Function):
    fixture: Fixture
    case: Case

    @classmethod
    def of(cls, fixture: Fixture, case: Case) -> CaseItem:
        def run() -> None:
            run_case(fixture.subject, case)

        run.__name__ = case.name
        item: CaseItem = cls.from_parent(fixture, name=case.name, callobj=run)
        item.fixture, item.case = fixture, case
        item.user_properties += [("tag", tag) for tag in case.tags()]
        item.extra_keyword_matches.update(case.tags())
        return item

    def reportinfo(self) -> Any:
        path, line = locate_function(self.case.main_step()) or locate_class(self.fixture.kind) or (self.path, 1)
        return path, line - 1, f"{self.fixture.name}.{self.name}"

    def setup(self) -> None:
        super().setup()
        self.fixture.start()


def in_order(items: list[pytest.Item]) -> list[pytest.Item]:
    """Brings each notebook's cases to where its first one is, in Nutter's order: they share state."""
    groups: dict[object, list[Any]] = {}
    for index, item in enumerate(items):
        groups.setdefault(item.fixture.parent if isinstance(item, CaseItem) else index, []).append(item)
    for group in groups.values():
        if len(group) > 1:
            group.sort(key=lambda case: (case.fixture.rank, case.name))
    return [item for group in groups.values() for item in group]
