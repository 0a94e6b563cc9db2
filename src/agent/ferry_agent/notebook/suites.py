"""What a notebook's hand-made unittest suites hold that pytest would not find by itself."""

from __future__ import annotations

import contextlib
import inspect
import sys
import unittest
from types import FunctionType, ModuleType
from typing import Any, Iterator

import pytest
from _pytest.unittest import TestCaseFunction, UnitTestCase

from ferry_agent.notebook.formats import has_test_name
from ferry_agent.notebook.likeness import are_alike, is_alike
from ferry_agent.notebook.moments import Moments


def name_lost_classes(module: ModuleType, cases: list[unittest.TestCase], moments: Moments) -> None:
    """A class has no global if a function or another module defined it, or a later cell took its name."""
    namespace = vars(module)
    for kind in dict.fromkeys(map(type, cases)):
        home = sys.modules.get(kind.__module__)
        found_at_home = home is not module and has_test_name(getattr(home, "__file__", None) or "")
        if found_at_home or any(value is kind for value in namespace.values()):
            continue
        is_plain = all(
            case._testMethodName.startswith("test") and not state_of(case) for case in cases if type(case) is kind
        )
        if not (is_plain and any(is_same_test(kind, value, moments) for value in namespace.values())):
            give_name(namespace, kind)


def name_lost_functions(module: ModuleType, functions: list[FunctionType], moments: Moments) -> None:
    """For a test that the notebook called before a later cell took its name."""
    namespace = vars(module)
    for function in functions:
        named = [value for name, value in namespace.items() if name.rstrip("_") == function.__name__.rstrip("_")]
        if not any(is_same_test(function, value, moments) for value in named):
            give_name(namespace, function)


def is_same_test(test: object, other: object, moments: Moments) -> bool:
    """Also when its definition was executed twice, as by a second `%run`, unless that would change what it does."""
    return test is other or (is_alike(test, other) and moments.see_the_same(test, other))


def give_name(namespace: dict[str, Any], test: Any) -> None:
    name = test.__name__
    while name in namespace:
        name += "_"
    namespace[name] = test


def base_of(kind: type) -> Any:
    is_async = issubclass(kind, unittest.IsolatedAsyncioTestCase)
    return unittest.IsolatedAsyncioTestCase if is_async else unittest.TestCase


def state_of(case: unittest.TestCase) -> dict[str, object]:
    """What the notebook gave an instance, through its constructor or afterwards. pytest makes its own, without that."""
    kind = type(case)
    parameters = list(inspect.signature(kind.__init__).parameters.values())[1:]
    named = [one for one in parameters if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)]
    takes_more = len(named) > 1 or (len(parameters) > len(named) > 0 and named[0].name != "methodName")
    with contextlib.suppress(Exception):
        if not takes_more and vars(case).keys() <= vars(kind(case._testMethodName)).keys():
            return {}
    own = vars(base_of(kind)())
    return {name: value for name, value in vars(case).items() if name not in own}


def with_states(kind: type, states: dict[str, dict[str, object]]) -> type:
    """A class whose instances get the state that the notebook gave to that method's, or else to the first."""

    def initialise(case: Any, methodName: str = "runTest") -> None:
        base_of(kind).__init__(case, methodName)
        vars(case).update(states.get(methodName) or next(filter(None, states.values())))

    return type(
        kind.__name__,
        (kind,),
        {"__init__": initialise, "__module__": kind.__module__, "__qualname__": kind.__qualname__},
    )


class ListedCase(UnitTestCase):
    """A class of which a suite names methods that do not start with `test`, or holds instances with a state."""

    kind: type
    # The class as the notebook knows it.
    subject: type
    methods: list[str]
    # Whether it has the tests that no suite names, too.
    whole: bool

    def _getobj(self) -> type:
        return self.kind

    def collect(self) -> Iterator[Any]:
        found = [node for node in super().collect() if self.whole or node.name in self.methods]
        yield from found
        for name in self.methods:
            if all(node.name != name for node in found):
                yield TestCaseFunction.from_parent(self, name=name)


def listed_nodes(parent: pytest.Collector, name: str, kind: Any, cases: list[unittest.TestCase]) -> list[Any] | None:
    """None leaves the class to pytest. A method's second state is in `Class[2]`, and so on."""
    rounds: list[dict[str, dict[str, object]]] = []
    for case in (case for case in cases if type(case) is kind):
        method, state = case._testMethodName, state_of(case)
        if not any(method in one and are_alike(one[method], state) for one in rounds):
            if all(method in one for one in rounds):
                rounds.append({})
            next(one for one in rounds if method not in one)[method] = state
    if all(method.startswith("test") and not state for one in rounds for method, state in one.items()):
        return None
    nodes = []
    for number, states in enumerate(rounds, 1):
        node = ListedCase.from_parent(parent, name=name if number == 1 else f"{name}[{number}]")
        node.kind = with_states(kind, states) if any(states.values()) else kind
        node.subject, node.methods, node.whole = kind, list(states), number == 1
        nodes.append(node)
    return nodes
