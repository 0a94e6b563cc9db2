"""Notes what a run imports until it has collected its tests, as a tree of who imported whom."""

from __future__ import annotations

import builtins
import os
import sys
from _thread import get_ident
from typing import Any, Generator

import pytest

from ferry_agent.job import Json
from ferry_agent.session.channel import Channel
from ferry_agent.warm.handover import Handover
from ferry_agent.warm.imports import FILE_LOADERS, PROJECT, intercept, is_traced, kind_of, names_of, spec_of


def variables() -> dict[object, object]:
    """Not decoded, since it is read for every import."""
    raw: Any = getattr(os.environ, "_data", os.environ)
    return dict(raw)


class Recorder:
    """A pytest plugin. A node is `plain` if a standby could import that module as this run did."""

    def __init__(self, channel: Channel, handover: Handover | None) -> None:
        self._channel, self._handover = channel, handover
        self._open: list[Json] = [{"children": []}]
        self._paths: list[list[str]] = [[]]
        self._thread = get_ident()
        self._cwd, self._importer = os.getcwd(), builtins.__import__
        self._variables: dict[object, object] | None = None
        self._late = self._settled = False
        self._end = intercept(self._enter, self._leave)

    def close(self) -> None:
        self._end()

    def _enter(self, name: str) -> None:
        own = get_ident() == self._thread
        node: Json = {"name": name, "children": [], "late": self._late}
        if own:
            node["plain"], path = self._is_undisturbed(), list(map(str, sys.path))
            if path != self._paths[-1]:  # Otherwise it is that of the node above, which keeps the record short.
                node["path"] = path
            self._paths.append(path)
            self._open.append(node)
        if self._handover:
            node.update(self._handover.offer(name))

    def _leave(self, name: str) -> None:
        if get_ident() != self._thread or self._settled:
            return
        node, module = self._open.pop(), sys.modules.get(name)
        path = self._paths.pop()
        spec, siblings = spec_of(module), self._open[-1]["children"]
        if module is None or name.startswith(("ferry_agent", "_pytest")):
            siblings += [{"path": path, **child} for child in node["children"]]
            return
        node["kind"] = kind_of(spec)
        from_file = getattr(spec, "has_location", False)
        if from_file and type(spec.loader) not in FILE_LOADERS:
            node["plain"] = False
        elif node["kind"] == PROJECT:
            node["empty"] = all(key.startswith("__") for key in names_of(module))
            # Under `--assert=plain` their loader is the usual one.
            leaf = name.rpartition(".")[2]
            node["plain"] &= not (leaf == "conftest" or leaf.startswith("test_") or leaf.endswith("_test"))
        elif node["plain"] and self._variables is not None:
            self._variables = variables()  # A library may set variables of its own, as it will in a standby.
        siblings.append(node)

    def _is_undisturbed(self) -> bool:
        # As while a notebook's cells run. The handover would refuse the module, and start them again.
        if builtins.__import__ is not self._importer:
            return False
        try:
            return not is_traced() and os.getcwd() == self._cwd and self._variables in (None, variables())
        except OSError:
            return False

    @pytest.hookimpl(tryfirst=True)
    def pytest_addoption(self) -> None:
        # pytest has set its own variable by now, and has loaded no plugin of the user's.
        self._variables = variables()

    @pytest.hookimpl(hookwrapper=True, tryfirst=True)
    def pytest_sessionstart(self, session: pytest.Session) -> Generator[None, Any, None]:
        if session.config.pluginmanager.has_plugin("dsession"):  # xdist's workers collect, and they start cold.
            self._settle()
        yield
        self._late = True

    @pytest.hookimpl(hookwrapper=True, tryfirst=True)
    def pytest_collection_finish(self) -> Generator[None, Any, None]:
        self._settle()
        yield

    def _settle(self) -> None:
        if self._settled:
            return
        self._settled = True
        self._end()
        if self._handover:
            self._handover.settle()
        self._channel.note("imports", self._open[0]["children"])
