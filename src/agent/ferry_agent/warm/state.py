"""What an import can see of the process besides files, and what it can change there."""

from __future__ import annotations

import contextlib
import operator
import sys
from typing import Any, Dict, Iterable

from ferry_agent.warm.imports import STANDARD, kind_of, names_of, spec_of

Namespaces = Dict[str, Dict[str, Any]]
# pytest sets these in every run.
PYTESTS = {
    "sys": {"stdin", "stdout", "stderr", "argv", "path", "excepthook", "unraisablehook"},
    "warnings": {"filters", "showwarning", "_showwarnmsg_impl"},
    "_py_warnings": {"filters", "showwarning", "_showwarnmsg_impl"},
    "threading": {"excepthook"},
    "tempfile": {"tempdir"},
    "pdb": {"set_trace"},
}
ABSENT = object()


def copy_namespaces() -> Namespaces:
    return {name: dict(names_of(module)) for name, module in list(sys.modules.items())}


def changed_names(name: str, before: dict[str, Any]) -> Iterable[str]:
    """The module's names that were set or deleted since."""
    now = names_of(sys.modules.get(name))
    if len(now) == len(before) and all(map(operator.is_, now.values(), before.values())):
        return ()
    keys = (key for key in {*now, *before} if now.get(key, ABSENT) is not before.get(key, ABSENT))
    passed = {"__warningregistry__", "__annotations__", *PYTESTS.get(name, ())}
    return [key for key in keys if key not in passed and f"{name}.{key}" not in sys.modules]


def is_altered(name: str, before: dict[str, Any]) -> bool:
    """The standard library's private values are caches, which fill as it is used."""
    has_caches = name not in ("sys", "builtins") and kind_of(spec_of(sys.modules.get(name))) == STANDARD
    return any(
        not (has_caches and key.startswith("_") and not callable(before.get(key)))
        for key in changed_names(name, before)
    )


def is_patched(name: str, before: dict[str, Any]) -> bool:
    return any(name == "builtins" or callable(before.get(key)) for key in changed_names(name, before))


def settings() -> dict[str, object]:
    """Process-wide settings that live in no module's names."""
    found: dict[str, object] = {"recursion": sys.getrecursionlimit()}
    readers = {
        "random": lambda module: module.getstate(),
        "numpy.random": lambda module: [bytes(part) if hasattr(part, "shape") else part for part in module.get_state()],
        "decimal": lambda module: (module.getcontext().prec, module.getcontext().rounding),
        "_locale": lambda module: module.setlocale(module.LC_ALL),
        "logging": lambda module: (module.getLoggerClass(), module.root.manager.disable),
        "_socket": lambda module: module.getdefaulttimeout(),
    }
    for name, read in readers.items():
        with contextlib.suppress(Exception):  # It is not loaded, or a test has put something else there.
            found[name] = read(sys.modules[name])  # type: ignore[no-untyped-call]
    return found


def loggers() -> dict[Any, tuple[int, bool, bool]]:
    """Each named logger's level, and whether it propagates and is disabled."""
    logging = sys.modules["logging"]
    made = [one for one in list(logging.root.manager.loggerDict.values()) if isinstance(one, logging.Logger)]
    return {one: (one.level, one.propagate, one.disabled) for one in made}


def is_overruled(logger: Any, before: tuple[int, bool, bool]) -> bool:
    """Whether it has lost what its import gave it. `dictConfig` disables only loggers that exist already."""
    level, propagate, disabled = before
    return bool(
        logger.disabled != disabled or (level and logger.level != level) or (logger.propagate and not propagate)
    )


def differ(before: dict[str, object], after: dict[str, object]) -> bool:
    return any(after.get(name, value) != value for name, value in before.items())


def contents(names: dict[str, Any]) -> list[object]:
    """What a module's containers, classes and objects hold, one level down. Compare the items by identity."""
    held: list[object] = []
    for key, value in list(names.items()):
        kind = type(value)
        if key.startswith("_") or issubclass(kind, type(sys)):
            continue
        if issubclass(kind, dict):
            held += dict.values(value)
        elif kind in (list, set):
            held += value
        elif issubclass(kind, type):
            held += [item for name, item in vars(value).items() if not name.startswith("__")]
        else:
            held += names_of(value).values()
    return held
