"""Takes a plan's steps in a standby, and keeps for each what must hold when the run asks for it."""

from __future__ import annotations

import builtins
import importlib.util
import os
import sys
import warnings
from collections import defaultdict
from typing import Any

from ferry_agent.job import Json
from ferry_agent.warm import state
from ferry_agent.warm.guard import Guard, refuse
from ferry_agent.warm.imports import (
    PROJECT,
    STANDARD,
    intercept,
    kind_of,
    kind_of_path,
    locate,
    names_of,
    spec_of,
    variables,
)
from ferry_agent.warm.stamps import Stamps

STREAMS = ("stdin", "stdout", "stderr")


class Stream:
    """What a library keeps of `sys.stdout`. It becomes the stream that a cold import would have found there."""

    def __init__(self, target: Any) -> None:
        self.ferry_target, self.ferry_waiting = target, True

    def __getattr__(self, name: str) -> Any:
        if self.ferry_waiting and name.startswith(("write", "read", "reconfigure", "detach", "buffer")):
            refuse()
        return getattr(self.ferry_target, name)


class Step:
    """One import that has been made, with the effects that are held back until the run asks for it."""

    def __init__(self, node: Json) -> None:
        self.node = node
        self.name: str = node["name"]
        self.modules: list[str] = []
        self.standard = False
        # What each of its imports found; None for one that found nothing.
        self.found: dict[str, tuple[object, ...] | None] = {}
        self.variables = self.variables_after = variables()
        self.settings = state.settings()
        self.streams = {name: Stream(getattr(sys, name)) for name in STREAMS}
        self.warnings: list[warnings.WarningMessage] = []
        # Those that it put first, and last.
        self.filters: tuple[list[Any], list[Any]] = [], []
        self.finders: list[Any] = []
        # Those that it made or set.
        self.loggers: list[Any] = []


class Preloader:
    def __init__(self, barred: list[str], stamps: Stamps) -> None:
        self.steps: list[Step] = []
        # The modules that each one's import asked for, loaded already or not.
        self.needs: dict[str, set[str]] = defaultdict(set)
        self._barred, self._stamps = set(barred), stamps
        self._step = Step({"name": "", "project": []})
        self._open: list[tuple[str, bool]] = [("", False)]
        self._guard = Guard(stamps)
        self._end = intercept(self._enter, self._leave)
        self._import = builtins.__import__
        builtins.__import__ = self._disguised_import()
        self._find_spec = vars(importlib.util)["_find_spec"]
        vars(importlib.util)["_find_spec"] = self._noted_search

    def load_pytest(self) -> Step:
        """What every run imports before any code of the user's."""
        importlib.import_module("pytest")
        for name in importlib.import_module("_pytest.config").default_plugins:
            importlib.import_module(f"_pytest.{name}")
        importlib.import_module("ferry_agent.warm.recorder")
        for name in ("collection", "conftests", "options", "results", "values"):
            importlib.import_module(f"ferry_agent.session.{name}")
        # Its probe writes a file. pytest makes the same call before it loads a conftest.
        importlib.import_module("tempfile").gettempdir()
        self._guard.blocking = True
        return self._step

    def take(self, node: Json) -> None:
        if node["name"] in sys.modules:
            return
        step = self._step = Step(node)
        sys.path[:] = node["path"]
        before, finders, hooks = state.copy_namespaces(), list(sys.meta_path), list(sys.path_hooks)
        root = importlib.import_module("logging").root
        logging = root.level, list(root.handlers)
        loggers = state.loggers()
        real = {name: getattr(sys, name) for name in STREAMS}
        vars(sys).update(step.streams)
        holders = [sys.getrefcount(stream) for stream in step.streams.values()]
        with warnings.catch_warnings(record=True) as step.warnings:
            warnings.resetwarnings()
            # Unlike any filter that a module would add, so that those can be told apart.
            warnings.filterwarnings("always", ".*|ferry")
            own = warnings.filters[0]
            importlib.import_module(step.name)
            if own not in warnings.filters:
                refuse()
            at = warnings.filters.index(own)
            step.filters = list(warnings.filters[:at]), list(warnings.filters[at + 1 :])
        keeps_stream = holders != [sys.getrefcount(stream) for stream in step.streams.values()]
        if any(getattr(sys, name) is not stream for name, stream in step.streams.items()):
            refuse()
        vars(sys).update(real)
        step.modules = [name for name in sys.modules if name not in before]
        step.loggers = [logger for logger, now in state.loggers().items() if loggers.get(logger) != now]
        step.standard = node["kind"] == STANDARD
        step.finders, step.variables_after = sys.meta_path[len(finders) :], variables()
        files = {names_of(sys.modules[name]).get("__file__") for name in step.modules}
        # Anything else that it did to the process would take effect too early.
        meddles = state.is_altered if node["project"] else state.is_patched
        if (
            (sys.path, sys.meta_path[: len(finders)], sys.path_hooks) != (node["path"], finders, hooks)
            or (root.level, root.handlers) != logging
            or state.differ(step.settings, state.settings())
            or any(meddles(name, names) for name, names in before.items())
            # Such a warning names the importer, which is not the real one here.
            or any(one.filename not in files for one in step.warnings)
            or (node["project"] and keeps_stream)
        ):
            refuse()
        self.steps.append(step)

    def close(self) -> None:
        builtins.__import__ = self._import
        vars(importlib.util)["_find_spec"] = self._find_spec
        self._end()
        self._guard.close()

    def _disguised_import(self) -> Any:
        original, note = self._import, self._note_need

        def __import__(name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> Any:
            module = original(name, globals, locals, fromlist, level)
            note(str(names_of(module).get("__name__")) if level else name, fromlist)
            return module

        # A warning's stack level passes over the import system's frames.
        __import__.__code__ = __import__.__code__.replace(co_filename="<frozen importlib._bootstrap>")
        return __import__

    def _noted_search(self, name: str, path: Any, *rest: Any) -> Any:
        """Behind `importlib.util.find_spec`, with which the project's code asks whether a module exists."""
        spec = self._find_spec(name, path, *rest)
        if self._open[-1][1]:
            if spec is None and path is None:
                self._step.found[name] = None
            elif getattr(spec, "has_location", False):
                self._stamps.add(spec.origin)
        return spec

    def _note_need(self, name: str, members: Any) -> None:
        self.needs[self._open[-1][0]].update([name, *(f"{name}.{member}" for member in members or ())])

    def _enter(self, name: str) -> None:
        self._guard.set_strict(False)
        if name in self._barred:
            refuse()
        parent = name.rpartition(".")[0]
        if not parent:
            found = self._step.found[name] = locate(name)
            if found and kind_of_path(str(found[0])) == PROJECT and name not in self._step.node["project"]:
                refuse()
        self.needs[self._open[-1][0]].add(name)
        # No record holds a submodule whose import fails.
        strict = name in self._step.node["project"] or parent in self._step.node["project"]
        self._open.append((name, strict))
        self._guard.set_strict(strict)

    def _leave(self, name: str) -> None:
        self._guard.set_strict(False)
        self._open.pop()
        spec = spec_of(sys.modules.get(name))
        if getattr(spec, "has_location", False):
            self._stamps.add_read(spec.origin)
        if kind_of(spec) == PROJECT and not name.startswith("ferry_agent") and name not in self._step.node["project"]:
            refuse()
        for folder in getattr(spec, "submodule_search_locations", None) or ():
            # A new file there could be one that it looked for, or hide one that it found.
            (self._stamps.add_listing if kind_of(spec) == PROJECT else self._stamps.add)(folder)
        self._guard.set_strict(self._open[-1][1])


def set_variables(wanted: dict[str, str]) -> None:
    for name in os.environ.keys() - wanted.keys():
        del os.environ[name]
    os.environ.update({name: value for name, value in wanted.items() if os.environ.get(name) != value})
