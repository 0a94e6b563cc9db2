"""Records each custom option as it is declared: only then is it known where."""

from __future__ import annotations

import os
import sys
from itertools import islice
from types import FrameType
from typing import Any, Callable, Iterable

import pytest

from ferry_agent.job import Json
from ferry_agent.places import Places
from ferry_agent.session.failures import clip, is_machinery

IMPLIED_DEFAULTS = {"store_true": False, "store_false": True}
BUILT_ACTIONS = {"_CountAction": "count", "_AppendAction": "append", "_StoreTrueAction": "store_true"}


def plain(value: object) -> object:
    if isinstance(value, (list, tuple, set, frozenset, range)):
        return [plain(item) for item, _ in zip(value, range(1000))]
    if value is None or type(value) in (bool, int) or (type(value) is float and abs(value) < float("inf")):
        return value
    return clip(str(value), 2000)


def name_of(value: object) -> str:
    return str(getattr(value, "__name__", value))


class OptionRecorder:
    """It also lifts `required`, which would keep pytest from collecting. `Values` checks that instead."""

    def __init__(self) -> None:
        # An xdist worker learns it only after its plugins have declared their options.
        self.places: Places | None = None
        self._declared: list[tuple[Json, str, int, str]] = []
        self._actions: dict[str, str] = {}
        self._conftests: dict[str, str | None] = {}
        self._undo: list[tuple[type, str, object]] = []
        self._watch(pytest.OptionGroup, "addoption", describe_option)
        self._watch(pytest.Parser, "addini", describe_ini_key)

    def described(self) -> list[Json]:
        options = []
        for option, path, line, module in self._declared:
            file = self.places.source(path) if self.places else None
            options.append({**option, **({"file": file, "line": line} if file else {"plugin": module})})
        return options

    def finish(self) -> list[Json]:
        while self._undo:
            setattr(*self._undo.pop())
        return self.described()

    def action_of(self, argument: Any) -> str:
        """pytest 9 keeps only argparse's object, whose class tells the action of pytest's own options."""
        built = type(getattr(argument, "_action", None)).__name__
        known = name_of(argument.attrs().get("action") or BUILT_ACTIONS.get(built, "store"))
        return self._actions.get(argument.names()[0], known)

    def folder_of(self, option: Json) -> str:
        """The folder of the conftest that declared it, also through a function elsewhere; "" for a plugin."""
        path = self._conftests.get(option["name"])
        return ((self.places.source(path) if self.places and path else None) or "").rpartition("/")[0]

    def _watch(self, owner: type, name: str, describe: Callable[..., Json]) -> None:
        original = getattr(owner, name)

        def declare(holder: object, *args: Any, **kwargs: Any) -> None:
            original(holder, *args, **{key: value for key, value in kwargs.items() if key != "required"})
            option = describe(*args, **kwargs)
            self._actions.update(dict.fromkeys([option["name"], *option["aliases"]], option["action"]))
            frame = sys._getframe()
            while is_machinery(frame) and frame.f_code.co_name != "pytest_addoption" and frame.f_back:
                frame = frame.f_back
            if not is_machinery(frame):
                module = frame.f_globals.get("__name__", "")
                self._declared.append((option, frame.f_code.co_filename, frame.f_lineno, module))
                self._conftests[option["name"]] = calling_conftest(frame)

        self._undo.append((owner, name, original))
        setattr(owner, name, declare)


def calling_conftest(frame: FrameType | None) -> str | None:
    while frame and frame.f_code.co_name != "register":
        frame = frame.f_back
    path = str(getattr(frame.f_locals.get("plugin"), "__file__", "")) if frame else ""
    return path if os.path.basename(path) == "conftest.py" else None


def describe_option(*names: str, **attributes: Any) -> Json:
    name = next((name for name in names if name.startswith("--")), names[0])
    action, choices = name_of(attributes.get("action", "store")), attributes.get("choices")
    return {
        "name": name,
        "aliases": [alias for alias in names if alias != name],
        "dest": attributes.get("dest") or name.lstrip("-").replace("-", "_"),
        "help": str(attributes.get("help") or ""),
        "default": plain(attributes.get("default", IMPLIED_DEFAULTS.get(action))),
        "choices": plain(list(islice(choices, 1000)))
        if isinstance(choices, Iterable) and iter(choices) is not choices
        else None,
        "required": bool(attributes.get("required")),
        "action": action,
        **({"type": name_of(attributes["type"])} if attributes.get("type") else {}),
        **({"nargs": attributes["nargs"]} if isinstance(attributes.get("nargs"), (int, str)) else {}),
    }


def describe_ini_key(name: str, help: str, type: object = None, default: object = None, **_: object) -> Json:
    return {**describe_option(name, help=help, type=type, default=default), "dest": name, "action": "ini"}
