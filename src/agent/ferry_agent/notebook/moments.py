"""Gives a test the globals that it had when the notebook ran it, since later cells often reuse their names."""

from __future__ import annotations

from types import FunctionType
from typing import Any

import pytest

from ferry_agent.notebook.outline import names_in


class Moments:
    def __init__(self, namespace: dict[str, Any]) -> None:
        self._namespace = namespace
        # By the id of a test function, a class or a Nutter fixture, which is kept alive beside its globals.
        self._taken: dict[int, tuple[Any, dict[str, Any]]] = {}
        self._final: dict[str, Any] = {}
        self._current: dict[str, Any] = {}
        # The tests that the notebook ran again, and a global of theirs that had changed by then.
        self.repeated: dict[str, str] = {}

    def take(self, subject: Any) -> None:
        _, first = self._taken.setdefault(id(subject), (subject, dict(self._namespace)))
        members = vars(subject).values() if isinstance(subject, type) else [subject]
        read = (name for one in members if type(one) is FunctionType for name in names_in(one.__code__))
        for name in read:
            if name in first and first[name] is not self._namespace.get(name) and not callable(first[name]):
                self.repeated.setdefault(subject.__name__, name)

    def close(self) -> None:
        """Keeps only what the cells went on to change, so that tests can still share the other globals."""
        now = self._namespace
        for _, values in self._taken.values():
            for name in [name for name in values if name.startswith("__") or now.get(name, self) is values[name]]:
                del values[name]
            self._final.update((name, now[name]) for name in values if name in now)

    def restore(self, item: pytest.Item | None) -> None:
        """Without an item, or for a test that the notebook never ran, they are as the last cell left them."""
        subjects = map(subject_of, item.listchain() if item else [])
        values = next((self._taken[id(one)][1] for one in subjects if id(one) in self._taken), {})
        if values is not self._current and (values or self._current):
            self._namespace.update({**self._final, **values})
            self._current = values


def subject_of(node: Any) -> object:
    return getattr(node, "subject", node.obj if isinstance(node, (pytest.Class, pytest.Function)) else None)
