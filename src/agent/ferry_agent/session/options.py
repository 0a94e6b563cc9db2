"""Records each custom option as it is declared: only then is it known where."""

from __future__ import annotations

import sys
from typing import Any, Callable

import pytest

from ferry_agent.job import Json
from ferry_agent.places import Places
from ferry_agent.session.failures import clip, is_machinery

IMPLIED_DEFAULTS = {"store_true": False, "store_false": True}


def plain(value: object) -> object:
    if isinstance(value, (list, tuple, set, frozenset, range)):
        return [plain(item) for item, _ in zip(value, range(1000))]
    if value is None or type(value) in (bool, int) or (type(value) is float and abs(value) < float("inf")):
        return value
    return clip(str(value), 2000)


def name_of(value: object) -> str:
    return str(getattr(value, "__name__", value))


class OptionRecorder:
    def __init__(self, places: Places) -> None:
        self._places = places
        self._options: list[Json] = []
        self._undo: list[tuple[type, str, object]] = []
        self._watch(pytest.OptionGroup, "addoption", describe_option)
        self._watch(pytest.Parser, "addini", describe_ini_key)

    def finish(self) -> list[Json]:
        for owner, name, original in self._undo:
            setattr(owner, name, original)
        return self._options

    def _watch(self, owner: type, name: str, describe: Callable[..., Json]) -> None:
        original = getattr(owner, name)

        def declare(holder: object, *args: Any, **kwargs: Any) -> None:
            original(holder, *args, **kwargs)
            frame = sys._getframe()
            while is_machinery(frame) and frame.f_code.co_name != "pytest_addoption" and frame.f_back:
                frame = frame.f_back
            if not is_machinery(frame):
                file = self._places.source(frame.f_code.co_filename)
                where = {"file": file, "line": frame.f_lineno} if file else {"plugin": frame.f_globals["__name__"]}
                self._options.append({**describe(*args, **kwargs), **where})

        self._undo.append((owner, name, original))
        setattr(owner, name, declare)


def describe_option(*names: str, **attributes: Any) -> Json:
    name = next((name for name in names if name.startswith("--")), names[0])
    action, choices = name_of(attributes.get("action", "store")), attributes.get("choices")
    return {
        "name": name,
        "aliases": [alias for alias in names if alias != name],
        "dest": attributes.get("dest") or name.lstrip("-").replace("-", "_"),
        "help": str(attributes.get("help") or ""),
        "default": plain(attributes.get("default", IMPLIED_DEFAULTS.get(action))),
        "choices": None if choices is None else plain(list(choices)),
        "required": bool(attributes.get("required")),
        "action": action,
        **({"type": name_of(attributes["type"])} if attributes.get("type") else {}),
    }


def describe_ini_key(name: str, help: str, type: object = None, default: object = None, **_: object) -> Json:
    return {**describe_option(name, help=help, type=type, default=default), "dest": name, "action": "ini"}
