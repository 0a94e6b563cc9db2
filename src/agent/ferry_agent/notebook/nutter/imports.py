"""Answers a notebook's imports of Nutter.

Nutter's packages are named `runtime` and `common`, as many projects' own are. So only its modules are supplied, to the
statement that asks for them, and neither package enters `sys.modules`.
"""

from __future__ import annotations

import contextlib
import os
import sys
from importlib.machinery import PathFinder
from types import ModuleType, SimpleNamespace
from typing import Any, Callable

from ferry_agent.notebook.nutter import fixture, results

FIXTURE = "runtime.nutterfixture"
STAND_INS: dict[str, ModuleType] = {
    FIXTURE: fixture,
    "runtime.runner": results,
    "common.testresult": results,
    "common.testexecresults": results,
}


def is_supplied(name: str) -> bool:
    """Unless the project has a module of that name, or the real one is in use already."""
    if name not in STAND_INS:
        return False
    if name in sys.modules:
        return sys.modules[name] is STAND_INS[name]
    top = name.partition(".")[0]
    folders = getattr(sys.modules.get(top), "__path__", None)
    if top not in sys.modules:
        specs = (finder.find_spec(top, None) for finder in sys.meta_path if hasattr(finder, "find_spec"))
        folders = getattr(next(filter(None, specs), None), "submodule_search_locations", None)
    spec = PathFinder.find_spec(name.partition(".")[2], list(folders)) if folders else None
    return spec is None or is_installed_nutter(os.path.dirname(os.path.dirname(spec.origin or "")))


def is_installed_nutter(site: str) -> bool:
    with contextlib.suppress(OSError):
        return any(name.startswith("nutter-") and name.endswith("-info") for name in os.listdir(site))
    return False


class Package(SimpleNamespace):
    """What `import runtime.nutterfixture` binds. Its other attributes are those of the project's package."""

    def __getattr__(self, name: str) -> Any:
        if f"{self.__name__}.{name}" in STAND_INS and is_supplied(f"{self.__name__}.{name}"):
            return STAND_INS[f"{self.__name__}.{name}"]
        try:
            __import__(self.__name__)
        except ImportError:
            raise AttributeError(name) from None
        if not name.startswith("__") and not hasattr(sys.modules[self.__name__], name):
            with contextlib.suppress(ModuleNotFoundError):
                __import__(f"{self.__name__}.{name}")
        return getattr(sys.modules[self.__name__], name)


def importer(usual: Callable[..., Any], imported: Callable[[object], None]) -> Callable[..., Any]:
    """A replacement for `__import__`, which tells `imported` of each module that may hold a `NutterFixture`."""

    def load(name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> Any:
        __tracebackhide__ = True
        top = name.partition(".")[0]
        if level == 0 and top in ("runtime", "common"):
            asked = [one for one in (name, *(f"{name}.{member}" for member in fromlist or ())) if is_supplied(one)]
            if asked:
                if FIXTURE in asked:
                    imported(fixture)
                return STAND_INS[name] if fromlist and name in asked else Package(__name__=top)
        module = usual(name, globals, locals, fromlist, level)
        if name.endswith("nutterfixture"):
            imported(module if fromlist else sys.modules.get(name))
        elif fromlist and "nutterfixture" in fromlist:
            imported(getattr(module, "nutterfixture", None))
        return module

    return load
