"""Whether two values are plainly the same, though a cell that ran twice has made each anew. In doubt, they differ."""

from __future__ import annotations

import contextlib
from types import FunctionType, GetSetDescriptorType
from typing import Any, Mapping

PLAIN = (str, bytes, int, float, bool, tuple, list, dict, set)


def parts_of(value: Any) -> dict[str, object]:
    """What a function or class is made of. Empty for any other value."""
    kind = type(value)
    if kind in (classmethod, staticmethod):
        return {"function": value.__func__}
    if kind is property:
        return {"get": value.fget, "set": value.fset}
    if issubclass(kind, type):
        members = {name: one for name, one in vars(value).items() if type(one) is not GetSetDescriptorType}
        members.pop("_abc_impl", None)
        bases = {f"<base {at}>": base for at, base in enumerate(value.__bases__)}
        return {**members, **bases, "<name>": value.__qualname__}
    if kind is not FunctionType:
        return {}
    code = value.__code__
    parts = {
        **vars(value),
        "<code>": (code.co_filename, code),
        "<defaults>": (value.__defaults__, value.__kwdefaults__),
    }
    for name, cell in zip(code.co_freevars, value.__closure__ or ()):
        with contextlib.suppress(ValueError):  # Not yet bound.
            parts[f"<variable {name}>"] = cell.cell_contents
    return parts


def is_alike(one: object, other: object, met: set[tuple[int, int]] | None = None) -> bool:
    if one is other or type(one) is not type(other):
        return one is other
    if type(one) in PLAIN:
        try:
            return one == other
        except Exception:  # A list of arrays.
            return False
    met = set() if met is None else met
    if (id(one), id(other)) in met:  # A method refers to its class.
        return True
    met.add((id(one), id(other)))
    parts = parts_of(one)
    return bool(parts) and are_alike(parts, parts_of(other), met)


def are_alike(one: Mapping[str, object], other: Mapping[str, object], met: set[tuple[int, int]] | None = None) -> bool:
    return one.keys() == other.keys() and all(is_alike(value, other[name], met) for name, value in one.items())
