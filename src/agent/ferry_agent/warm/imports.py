"""Sits in Python's import machinery without showing in `sys.meta_path`, tracebacks or a warning's stack level."""

from __future__ import annotations

import os
import sys
from importlib.machinery import ExtensionFileLoader, SourceFileLoader, SourcelessFileLoader
from typing import Any, Callable

STANDARD, LIBRARY, PROJECT = "standard", "library", "project"
STANDARD_FOLDERS = (os.path.dirname(os.__file__) + os.sep, os.path.join(sys.base_prefix, "DLLs") + os.sep)
FILE_LOADERS = (SourceFileLoader, SourcelessFileLoader, ExtensionFileLoader)
MACHINERY = "<frozen importlib._bootstrap"
bootstrap: Any = sys.modules["_frozen_importlib"]


def intercept(enter: Callable[[str], None], leave: Callable[[str], None]) -> Callable[[], None]:
    """Calls these around each import of a module that is not loaded. Returns what ends that."""
    original = bootstrap._find_and_load

    def _find_and_load(name: str, *rest: Any) -> Any:
        if name in sys.modules:
            return original(name, *rest)
        enter(name)
        try:
            return original(name, *rest)
        finally:
            leave(name)

    _find_and_load.__code__ = _find_and_load.__code__.replace(co_filename=MACHINERY + ">")
    bootstrap._find_and_load = _find_and_load
    return lambda: setattr(bootstrap, "_find_and_load", original)


def names_of(module: object) -> dict[str, Any]:
    """Its namespace, without waking a lazy module."""
    try:
        names = object.__getattribute__(module, "__dict__")
    except AttributeError:
        return {}
    return names if isinstance(names, dict) else {}


def spec_of(module: object) -> Any:
    return names_of(module).get("__spec__")


def kind_of(spec: Any) -> str:
    folders = getattr(spec, "submodule_search_locations", None) or ()
    return kind_of_path(getattr(spec, "origin", None) or next(iter(folders), ""))


def kind_of_path(origin: str) -> str:
    if not origin or "site-packages" in origin or "dist-packages" in origin:
        return LIBRARY
    if origin in ("built-in", "frozen") or origin.startswith(STANDARD_FOLDERS):
        return STANDARD
    return PROJECT if os.path.isabs(origin) else LIBRARY


def identity(spec: Any) -> tuple[object, ...] | None:
    """What would be loaded, and by whom."""
    if spec is None:
        return None
    if spec.origin is None:
        return tuple(spec.submodule_search_locations or ())
    return spec.origin, type(spec.loader)


def locate(name: str, path: Any = None) -> tuple[object, ...] | None:
    """The identity of what an import would find now."""
    for finder in sys.meta_path:
        spec = finder.find_spec(name, path) if hasattr(finder, "find_spec") else None
        if spec is not None:
            return identity(spec)
    return None


def is_traced() -> bool:
    """Whether coverage or a debugger would have seen an import."""
    monitoring = getattr(sys, "monitoring", None)
    return bool(sys.gettrace() or sys.getprofile() or (monitoring and any(map(monitoring.get_tool, range(6)))))


def variables() -> dict[str, str]:
    return dict(os.environ)
