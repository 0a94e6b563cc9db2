"""
Takes back what an attempt imported and patched. Native code cannot be loaded twice, so its packages stay, with the
standard library and whatever they refer to. If that would carry anything of the attempt over, the interpreter is spent.
"""

from __future__ import annotations

import contextlib
import functools
import os
import sys
import threading
from importlib.machinery import EXTENSION_SUFFIXES, PathFinder
from types import FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any, Iterable, Iterator, Mapping

from ferry_agent.layout.model import Rules

LIBRARY = os.path.dirname(os.__file__) + os.sep
NATIVE = tuple(EXTENSION_SUFFIXES)
PYTEST = {"pytest", "_pytest"}
# Each remembers the import path or the session that it first saw.
NEVER_SHARED = {*PYTEST, "pkg_resources"}
# The live session is made of them, even where a test is first to need it.
SESSION = {"pyspark", "py4j"}
NEVER_HIDDEN = {"__main__", "sitecustomize", "ferry_agent"}
ABSENT = object()


def top(name: str) -> str:
    return name.partition(".")[0]


def history() -> SimpleNamespace:
    """It outlasts a change of agent. `first` names the runtime's own imports; `sites` is the layer last used."""
    fresh = SimpleNamespace(spent=False, first=set(map(top, list(sys.modules))), sites=[])
    past: SimpleNamespace = vars(sys).setdefault("_ferry_history_1", fresh)
    return past


def members(holder: object) -> Mapping[str, Any]:
    """Wakes no lazy module or proxy."""
    try:
        found: Mapping[str, Any] = (type if issubclass(type(holder), type) else object).__getattribute__(
            holder, "__dict__"
        )
    except AttributeError:
        return {}
    return found


def file_of(module: object) -> str:
    file = members(module).get("__file__")
    return file if isinstance(file, str) else ""


def inside(module: object, folders: Iterable[str]) -> bool:
    return (file_of(module) + os.sep).startswith(tuple(folder + os.sep for folder in folders))


def is_standard(module: object) -> bool:
    file = file_of(module)
    if not file:
        return getattr(members(module).get("__spec__"), "origin", None) in ("built-in", "frozen")
    return file.startswith(LIBRARY) and "-packages" not in file[len(LIBRARY) :]


def is_mock(value: object) -> bool:
    return any(
        members(kind).get("__module__") == "unittest.mock" and "Mock" in kind.__name__ for kind in type(value).__mro__
    )


def owner(value: Any) -> str:
    """The name of the module whose code it is."""
    kind = type(value)
    if kind in (staticmethod, classmethod, MethodType):
        return owner(value.__func__)
    if kind is property:
        return owner(value.fget)
    if kind is functools.partial:
        return owner(value.func)
    if kind is FunctionType:
        name = value.__globals__.get("__name__")
    elif issubclass(kind, ModuleType):
        name = members(value).get("__name__")
    else:
        name = members(value if issubclass(kind, type) else kind).get("__module__")
    return name if isinstance(name, str) else ""


def holders(name: str, module: object) -> Iterator[object]:
    """The module, and the classes that it defines."""
    yield module
    for value in list(members(module).values()):
        if issubclass(type(value), type) and owner(value) == name:
            yield value


def provided_by(folders: Iterable[str]) -> set[str]:
    names = set()
    for folder in filter(os.path.isdir, folders):
        for name in os.listdir(folder):
            if name.endswith((".py", *NATIVE)) or os.path.isfile(os.path.join(folder, name, "__init__.py")):
                names.add(top(name))
    return names


def native_packages(modules: Mapping[str, object]) -> set[str]:
    return {top(name) for name, module in modules.items() if file_of(module).endswith(NATIVE)}


def suits(sites: list[str]) -> bool:
    """Whether tests that use this layer would run here as in a fresh interpreter."""
    past, loaded = history(), dict(sys.modules)
    if past.spent or sites == past.sites:
        return not past.spent
    replaced = provided_by(sites) - past.first
    return not any(top(name) in replaced or inside(module, past.sites) for name, module in loaded.items())


class Modules:
    def __init__(self, project: list[str], sites: list[str]) -> None:
        # Once restored: whether nothing of the attempt is left.
        self.clean = False
        history().sites = sites
        self._project = [*project, *map(os.path.realpath, project)]
        self._sites = sites
        self._threads = set(threading.enumerate())
        self._loaded = dict(sys.modules)
        self._hidden: set[str] = set()
        self._dropped: set[str] = set()
        self._saved = {
            id(holder): (holder, dict(members(holder)))
            for name, module in self._loaded.items()
            if name != "__main__"
            for holder in holders(name, module)
        }
        self._finder = {key: vars(PathFinder)[key] for key in ("find_spec", "find_distributions")}

    def hide(self, folders: list[str], rules: Rules | None) -> list[str]:
        """Lets the folders' modules take the place of loaded ones. Returns the packages that cannot give way."""
        names = provided_by(folders) | NEVER_SHARED | set(map(top, rules["pinned"] if rules else ()))
        older = rules["hidden"] if rules else []
        first = history().first
        self._hidden = {
            top(name)
            for name, module in self._loaded.items()
            if (top(name) in names or inside(module, older))
            and not inside(module, self._sites)
            and not (is_standard(module) and top(name) in first)
        } - NEVER_HIDDEN
        stuck = self._hidden & native_packages(self._loaded)
        self._hidden -= stuck
        for name in self._loaded:
            if top(name) in self._hidden:
                sys.modules.pop(name, None)
        return sorted(stuck)

    def is_own_code(self, module_globals: Mapping[str, Any]) -> bool:
        """Whether it is the project's or pytest's."""
        file = str(module_globals.get("__file__"))
        return top(str(module_globals.get("__name__"))) in PYTEST or file.startswith(tuple(self._project))

    def is_foreign(self, value: object) -> bool:
        return owner(value) in self._dropped or is_mock(value)

    def restore(self) -> None:
        new = {name: one for name, one in dict(sys.modules).items() if self._loaded.get(name, ABSENT) is not one}
        doomed = {name for name, module in new.items() if self._must_go(name, module)}
        kept, entangled = self._choose({name: new[name] for name in new.keys() - doomed}, doomed)
        self._dropped = new.keys() - kept
        for name in self._dropped:
            sys.modules.pop(name, None)
        sys.modules.update(self._loaded)
        for holder, saved in self._saved.values():
            self._unpatch(holder, saved)
        for key, value in self._finder.items():
            setattr(PathFinder, key, value)
        unloadable = native_packages({name: new[name] for name in self._dropped})
        self.clean = not (entangled or unloadable or self._has_strays())

    def _must_go(self, name: str, module: object) -> bool:
        if name in self._loaded or top(name) in {*self._hidden, *NEVER_SHARED, "ferry_agent"}:
            return True
        if module is None or is_mock(module) or inside(module, self._project):
            return True
        # A stub that a test put below a package of the runtime.
        return name.rpartition(".")[0] in self._loaded and members(module).get("__spec__") is None

    def _choose(self, new: dict[str, object], doomed: set[str]) -> tuple[set[str], bool]:
        """The names that stay, and whether any of them holds on to something that goes."""
        packages: dict[str, list[str]] = {}
        for name in new:
            packages.setdefault(top(name), []).append(name)
        standard = {name for name in packages if is_standard(sys.modules.get(name))}
        shared = {name for name in packages if name in self._loaded or name.startswith(("_cython_", "cython_runtime"))}
        staying = standard | shared | (SESSION & packages.keys()) | native_packages(new)
        queue, entangled = list(staying), False
        for package in queue:
            for name in packages[package]:
                # pytest rewrites a plugin's asserts for the session that imports it.
                entangled |= type(members(new[name]).get("__loader__")).__name__ == "AssertionRewritingHook"
                for value in [one for holder in holders(name, new[name]) for one in list(members(holder).values())]:
                    source = owner(value)
                    needed = source in new and top(source) not in staying
                    if (
                        source in doomed
                        or (needed and package in standard)
                        or (source == "unittest.mock" and is_mock(value) and name != source)
                    ):
                        entangled = True
                    elif needed:
                        staying.add(top(source))
                        queue.append(top(source))
        return {name for package in staying for name in packages[package]}, entangled

    def _unpatch(self, holder: object, saved: dict[str, Any]) -> None:
        now = dict(members(holder))
        changed = [key for key, value in now.items() if saved.get(key, ABSENT) is not value]
        # Other modules rebind their own globals as they work. Native code keeps dunder names in builtins.
        whole = holder is sys or holder is sys.modules["builtins"]
        undone = [key for key in changed if self.is_foreign(now[key]) or (whole and (key in saved or key[:2] != "__"))]
        for key in [*undone, *(key for key in saved.keys() - now.keys() if callable(saved[key]))]:
            with contextlib.suppress(AttributeError, TypeError):
                if key in saved:
                    setattr(holder, key, saved[key])
                else:
                    delattr(holder, key)

    def _has_strays(self) -> bool:
        """Whether a thread that a test left behind still runs the attempt's code, or is set to."""
        frames = sys._current_frames()
        for thread in set(threading.enumerate()) - self._threads:
            # Every thread remembers the stderr of its start, which during a test is pytest's.
            code = [thread, *(value for key, value in vars(thread).items() if key != "_stderr")]
            frame = frames.get(thread.ident or 0)
            names = list(map(owner, code))
            while frame:
                names.append(frame.f_globals.get("__name__", ""))
                frame = frame.f_back
            if not self._dropped.isdisjoint(names):
                return True
        return False
