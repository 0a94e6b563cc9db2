"""Gives a test the globals that it had when the notebook ran it, since later cells often reuse their names."""

from __future__ import annotations

import copy
import dis
from types import CodeType, FunctionType
from typing import Any, Iterator

import pytest

from ferry_agent.notebook.likeness import is_alike, parts_of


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
        now = dict(self._namespace)
        if id(subject) not in self._taken:
            self._taken[id(subject)] = subject, now
        elif not any(self._agree(subject, self._seen_by(earlier), now) for earlier in self.runs_of(subject)):
            repeat = copy_of(subject)
            self._repeats.setdefault(id(subject), []).append(repeat)
            self._taken[id(repeat)] = repeat, now

    def runs_of(self, subject: Any) -> list[Any]:
        return [subject, *self._repeats.get(id(subject), ())]

    def see_the_same(self, one: object, other: object) -> bool:
        """Whether the globals that `one` reads were alike when the notebook ran each. Only before `close`."""
        return self._agree(one, self._seen_by(one), self._seen_by(other))

    def _seen_by(self, subject: object) -> dict[str, Any]:
        return self._taken[id(subject)][1] if id(subject) in self._taken else self._namespace

    def _agree(self, subject: object, then: dict[str, Any], now: dict[str, Any]) -> bool:
        return all(is_alike(then[name], now.get(name)) for name in self._read_by(subject, then))

    def _read_by(self, subject: object, values: dict[str, Any]) -> set[str]:
        """The globals that it reads, itself or through the notebook's other functions and classes."""
        read: set[str] = set()
        met: dict[int, object] = {}
        waiting: list[Any] = [subject]
        while waiting:
            one = waiting.pop()
            is_foreign_class = issubclass(type(one), type) and one.__module__ != self._namespace["__name__"]
            if id(one) in met or is_foreign_class:
                continue
            met[id(one)] = one
            waiting += [type(one), *parts_of(one).values()]
            if type(one) is FunctionType and one.__globals__ is self._namespace:
                names = values.keys() & globals_in(one.__code__)
                read |= names
                waiting += [values[name] for name in names]
        return read

    def name_repeats(self) -> None:
        """So that pytest collects them, as `test_x[2]` and so on."""
        for key, repeats in self._repeats.items():
            subject = self._taken[key][0]
            for number, repeat in enumerate(repeats if is_definition(subject) else [], 2):
                name = subject.__name__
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


def globals_in(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from globals_in(inner)


def is_definition(subject: object) -> bool:
    """False for the instance of a Nutter fixture."""
    return isinstance(subject, (type, FunctionType))


def copy_of(test: Any) -> Any:
    if not is_definition(test):
        return copy.copy(test)
    if isinstance(test, type):
        return type(test.__name__, (test,), {"__module__": test.__module__, "__qualname__": test.__qualname__})
    twin = FunctionType(test.__code__, test.__globals__, test.__name__, test.__defaults__, test.__closure__)
    twin.__kwdefaults__ = test.__kwdefaults__
    vars(twin).update(vars(test))
    return twin


def subject_of(node: Any) -> object:
    return getattr(node, "subject", node.obj if isinstance(node, (pytest.Class, pytest.Function)) else None)
