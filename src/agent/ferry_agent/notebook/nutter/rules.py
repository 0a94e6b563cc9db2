"""Which cases a fixture has, and how one runs. src/discovery/nutter.ts names the cases alike."""

from __future__ import annotations

import inspect
import unittest
from typing import Any, NamedTuple, NoReturn

from ferry_agent.session.source import locate_class, locate_function

__tracebackhide__ = True

STEPS = ("before_", "run_", "assertion_", "after_")


class NutterError(Exception):
    """A fixture breaks one of Nutter's rules."""

    # A failure's message starts with the full name of its type.
    __module__ = "nutter"


class Case(NamedTuple):
    name: str
    kind: type
    # By prefix. Nutter takes any attribute for a step, not only methods.
    steps: dict[str, Any]

    def tags(self) -> list[str]:
        tags = getattr(self.steps.get("run_"), "tag", [])
        return list(map(str, tags if isinstance(tags, list) else [tags]))

    def main_step(self) -> Any:
        return next(self.steps[prefix] for prefix in ("assertion_", *STEPS) if prefix in self.steps)

    def run(self) -> None:
        if "assertion_" not in self.steps:
            message = (
                f"The case `{self.name}` has no assertion. Add the method `assertion_{self.name}`, "
                f"or rename what is no test: Nutter takes every name that starts with {', '.join(STEPS)} for a step."
            )
            raise_at(self.main_step(), self.kind, NutterError(message))
        for prefix in STEPS:
            if prefix in self.steps:
                call(self.steps[prefix], self.kind)


def is_base(kind: type) -> bool:
    """By name, since it may be Ferry's, the package's, or the project's copy of that."""
    return kind.__name__ == "NutterFixture" and "execute_tests" in vars(kind)


def is_fixture(value: object) -> bool:
    return issubclass(type(value), type) and any(map(is_base, getattr(value, "__mro__", ())))


def cases_of(fixture: object) -> list[Case]:
    """Of an instance, or of a class that has none."""
    kind = fixture if isinstance(fixture, type) else type(fixture)
    found: dict[str, Case] = {}
    for attribute in dir(fixture):
        if not attribute.startswith(STEPS) or attribute in ("before_all", "after_all"):
            continue
        name, step = attribute, getattr(fixture, attribute)
        for prefix in STEPS:
            name = name[len(prefix) :] if name.startswith(prefix) else name
        if step is not None and name not in ("before_all", "after_all"):
            found.setdefault(name, Case(name, kind, {})).steps[attribute.partition("_")[0] + "_"] = step
    return [found[name] for name in sorted(found)]


def check_initialised(fixture: object) -> None:
    if not hasattr(fixture, "data_loader"):
        kind: Any = type(fixture)
        raise_at(kind.__init__, kind, NutterError(f"`{kind.__name__}.__init__` must call `super().__init__()`."))


def call_hook(fixture: object, name: str) -> None:
    if callable(hook := getattr(fixture, name, None)):
        call(hook, type(fixture))


def call(step: Any, kind: type) -> None:
    try:
        returned = step()
    except unittest.SkipTest as skip:
        failure = NutterError(f"Nutter has no skips, so SkipTest fails the case: {skip}")
        raise failure.with_traceback(skip.__traceback__) from None
    except TypeError as error:
        if error.__traceback__ and error.__traceback__.tb_next:
            raise
        raise_at(step, kind, error)
    if inspect.iscoroutine(returned) or (inspect.isgeneratorfunction(step) and inspect.isgenerator(returned)):
        returned.close()
        message = "Nutter would pass this method without running its body. Remove `async` or `yield`."
        raise_at(step, kind, NutterError(message))


def raise_at(method: object, kind: type, error: Exception) -> NoReturn:
    """Gives an error that arose outside the user's code a frame on their method's line, or else their class's."""
    place = locate_function(method) or locate_class(kind)
    if place:
        code = compile("raise error from None", place[0], "exec")
        exec(code.replace(co_firstlineno=place[1], co_name=kind.__name__), {"error": error.with_traceback(None)})
    raise error
