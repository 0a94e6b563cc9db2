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
        # By the same id: a copy of the test for each time that the notebook ran it again with other globals.
        self._repeats: dict[int, list[Any]] = {}

    def take(self, subject: Any) -> None:
        now = self._namespace
        self._taken.setdefault(id(subject), (subject, dict(now)))
        repeats = self._repeats.setdefault(id(subject), [])
        kinds = subject.__mro__ if isinstance(subject, type) else ()
        members = [subject, *(member for kind in kinds for member in vars(kind).values())]
        own = (one for one in members if type(one) is FunctionType and one.__globals__ is now)
        read = {name for one in own for name in names_in(one.__code__)}
        for earlier in (subject, *repeats):
            then = self._taken[id(earlier)][1]
            if all(name not in then or then[name] is now.get(name) or callable(then[name]) for name in read):
                return
        repeats.append(copy_of(subject))
        self._taken[id(repeats[-1])] = repeats[-1], dict(now)

    def name_repeats(self) -> None:
        """So that pytest collects them, as `test_x[2]` and so on."""
        for key, repeats in self._repeats.items():
            for number, repeat in enumerate(repeats, 2):
                name = self._taken[key][0].__name__
                while f"{name}[{number}]" in self._namespace:
                    name += "_"
                self._namespace[f"{name}[{number}]"] = repeat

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


def copy_of(test: Any) -> Any:
    if isinstance(test, type):
        return type(test.__name__, (test,), {"__module__": test.__module__, "__qualname__": test.__qualname__})
    copy = FunctionType(test.__code__, test.__globals__, test.__name__, test.__defaults__, test.__closure__)
    copy.__kwdefaults__ = test.__kwdefaults__
    vars(copy).update(vars(test))
    return copy


def subject_of(node: Any) -> object:
    return getattr(node, "subject", node.obj if isinstance(node, (pytest.Class, pytest.Function)) else None)
