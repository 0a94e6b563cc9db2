"""Finds the `def` and `class` lines of live objects. pytest's own line is the first decorator's."""

from __future__ import annotations

import functools
import inspect
import linecache
import re
import sys

DEF = re.compile(r"\s*(async\s+)?def\s")
CLASS = re.compile(r"(\s*)class\s+(\w+)")


def locate_function(function: object) -> tuple[str, int] | None:
    try:
        while isinstance(function, functools.partial):
            function = function.func
        code = inspect.unwrap(getattr(function, "__func__", function)).__code__  # type: ignore[arg-type]
    except (AttributeError, ValueError):
        return None
    lines, first = linecache.getlines(code.co_filename), code.co_firstlineno
    if first <= len(lines) and lines[first - 1].lstrip().startswith("@"):
        first = next((number for number in range(first, len(lines) + 1) if DEF.match(lines[number - 1])), first)
    return code.co_filename, first


def locate_class(cls: type) -> tuple[str, int] | None:
    module = sys.modules.get(cls.__module__)
    if notebook := getattr(module, "__dict__", {}).get("__ferry__"):
        place: tuple[str, int] | None = notebook.classes.get(cls.__qualname__)
        return place
    file = getattr(module, "__file__", None)
    line = class_lines(file).get(cls.__qualname__) if file else None
    return (file, line) if file and line else None


@functools.lru_cache(maxsize=16)
def class_lines(file: str) -> dict[str, int]:
    """`inspect` parses the whole file again for each class, which is quadratic."""
    found = {}
    around: list[tuple[int, str]] = []
    for number, line in enumerate(linecache.getlines(file), 1):
        match = CLASS.match(line)
        if match:
            depth = len(match[1])
            around = [*(outer for outer in around if outer[0] < depth), (depth, match[2])]
            found[".".join(name for _, name in around)] = number
    return found
