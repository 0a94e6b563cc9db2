"""Keeps preloaded modules out of sight until the run imports them, and checks each at that moment."""

from __future__ import annotations

import gc
import operator
import os
import sys
import warnings
from typing import Any, Callable, NoReturn

from ferry_agent.job import Json
from ferry_agent.warm import state
from ferry_agent.warm.imports import STANDARD, identity, is_traced, kind_of, locate, names_of, spec_of, variables
from ferry_agent.warm.preload import Step, set_variables


class Handover:
    def __init__(self, steps: list[Step], needs: dict[str, set[str]]) -> None:
        self.note: Callable[[str, object], None] = lambda *_: None
        self._needs = needs
        self._cwd = os.getcwd()
        self._modules = dict(sys.modules)
        self._namespaces = state.copy_namespaces()
        self._loggers = state.loggers()
        self._hidden = {name: step for step in steps for name in step.modules if name in sys.modules}
        self._standard = {name for name, module in self._modules.items() if kind_of(spec_of(module)) == STANDARD}
        # Libraries and the project must be asked for in the order in which they were imported.
        self._due = [step for step in steps if not step.standard]
        used = {name for step in self._due if step.node["project"] for name in self._used_by(step.modules)}
        self._contents = {name: state.contents(self._namespaces[name]) for name in used - {"sys", "os", "warnings"}}
        self._bound: set[str] = set()
        for name in self._hidden:
            parent, _, leaf = name.rpartition(".")
            names = names_of(self._modules.get(parent))
            # A package that comes with its submodule anyway is left as it is.
            apart = parent in self._standard or self._hidden.get(parent) is not self._hidden[name]
            if sys.modules.pop(name) is names.get(leaf, state.ABSENT) and apart:
                self._bound.add(name)
                del names[leaf]
        added = [finder for step in steps for finder in step.finders]
        sys.meta_path[:] = [finder for finder in sys.meta_path if finder not in added]

    def offer(self, name: str) -> Json:
        """Makes the module appear, if it is held. Returns what its import would have added to the run's record."""
        step = self._hidden.get(name)
        if step is None:
            return {}
        whole = name not in self._standard
        if whole and (step.name != name or step not in self._due[:1]):
            # Python asks for `a.b` before `a`, so the step of `a` may be due first.
            parent = name.rpartition(".")[0]
            if parent not in self._hidden:
                self._restart(None)
            first = self._hidden[parent].node
            self.offer(parent)
            return {"children": [first, *self.offer(name).get("children", ())]}
        names = self._closure(step.modules if whole else [name])
        try:
            fits = self._fits(step, names, whole)
            if fits:
                self._reveal(names)
                if whole or name == step.name:
                    self._replay(step)
        except Exception:  # Such as a warning that is an error in this run.
            fits = False
        if not fits:
            self._restart(step.name)
        for stream_name, stream in step.streams.items():
            if stream.ferry_waiting:
                stream.ferry_target, stream.ferry_waiting = getattr(sys, stream_name), False
        if whole:
            del self._due[0]
        return {"children": step.node["children"]} if name == step.name else {}

    def settle(self) -> None:
        """The last moment for a restart. What was loaded and never asked for may have left traces."""
        if self._due:
            self._restart(None)
        for table in (self._hidden, self._modules, self._namespaces, self._contents):
            table.clear()
        gc.unfreeze()

    def _restart(self, culprit: str | None) -> NoReturn:
        self.note("cold", culprit)
        os._exit(1)

    def _used_by(self, names: list[str]) -> set[str]:
        return {need for name in names for need in self._needs.get(name, ()) if need in self._modules}.difference(names)

    def _closure(self, start: list[str]) -> list[str]:
        names = dict.fromkeys(name for name in start if name in self._hidden)
        waiting = list(names)
        while waiting:
            name = waiting.pop()
            for need in (name.rpartition(".")[0], *self._needs.get(name, ())):
                if need in self._hidden and need in self._standard and need not in names:
                    names[need] = None
                    waiting.append(need)
        return list(names)

    def _fits(self, step: Step, names: list[str], whole: bool) -> bool:
        if is_traced() or os.getcwd() != self._cwd or not sys.modules.keys().isdisjoint(names):
            return False
        if variables() != step.variables:
            return False
        if whole and any(state.is_overruled(logger, self._loggers[logger]) for logger in step.loggers):
            return False
        used = self._used_by(names) | {"sys", "builtins"}
        for name in used.difference(self._hidden):
            if sys.modules.get(name) is not self._modules[name] or self._is_altered(name):
                return False
        tops = {name: self._hidden[name].found[name] for name in names if name in self._hidden[name].found}
        missed = {name: None for name, found in step.found.items() if whole and found is None}
        if any(locate(name) != found for name, found in {**tops, **missed}.items()):
            return False
        if any(name in sys.modules and name not in self._modules for name in missed):
            return False
        return not self._would_be_rewritten(step, names) and (
            not step.node["project"] or self._fits_project(step, used)
        )

    def _is_altered(self, name: str) -> bool:
        before = self._namespaces[name]
        held = [key for key in state.changed_names(name, before) if f"{name}.{key}" in self._bound]
        return state.is_altered(
            name, {key: value for key, value in before.items() if key not in held} if held else before
        )

    def _fits_project(self, step: Step, used: set[str]) -> bool:
        for name in used.intersection(self._contents):
            before, now = self._contents[name], state.contents(names_of(self._modules[name]))
            if len(before) != len(now) or not all(map(operator.is_, before, now)):
                return False
        # A step that drew a random number was refused, so the generators' state is nothing to it.
        settings = {name: value for name, value in step.settings.items() if not name.endswith("random")}
        return sys.path == step.node["path"] and not state.differ(settings, state.settings())

    def _would_be_rewritten(self, step: Step, names: list[str]) -> bool:
        hook: Any = next((finder for finder in sys.meta_path if hasattr(finder, "mark_rewrite")), None)
        if hook is None:
            return False
        if not hook._must_rewrite.isdisjoint(names):
            return True
        for name in set(step.node["project"]).intersection(names):
            path = names_of(self._modules.get(name.rpartition(".")[0])).get("__path__")
            if identity(hook.find_spec(name, path)):
                return True
        return False

    def _reveal(self, names: list[str]) -> None:
        for name in names:
            del self._hidden[name]
            sys.modules[name] = self._modules[name]
            if name in self._bound:
                parent, _, leaf = name.rpartition(".")
                names_of(self._modules[parent])[leaf] = self._modules[name]

    def _replay(self, step: Step) -> None:
        if step.variables_after != step.variables:
            set_variables(step.variables_after)
        sys.meta_path += step.finders
        filters: Any = warnings.filters
        first, last = step.filters
        if first or last:
            filters[:] = [*first, *(one for one in filters if one not in first)]
            filters += [one for one in last if one not in filters]
            vars(warnings)["_filters_mutated"]()
        for one in step.warnings:
            owners = (name for name, names in self._namespaces.items() if names.get("__file__") == one.filename)
            warnings.warn_explicit(one.message, one.category, one.filename, one.lineno, next(owners))
