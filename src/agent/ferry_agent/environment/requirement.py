"""Reads PEP 508 requirements, and judges their markers for this interpreter."""

from __future__ import annotations

import functools
import os
import platform
import re
import sys
from typing import NamedTuple

from ferry_agent.environment.versions import CLAUSE, meets, parse_version

NAMED = re.compile(
    r"([A-Za-z\d][\w.-]*)\s*(?:\[([^\]]*)\])?\s*(?:@\s*(\S+?)(?:\s+|$)|([(<>=!~][^;]*))?(?:;(.*))?", re.S
)
TOKEN = re.compile(r"""'[^']*'|"[^"]*"|not\s+in\b|[\w.]+|[=!~<>]+|[()]""")


class Requirement(NamedTuple):
    # Empty for a URL that names no package.
    name: str
    extras: tuple[str, ...] = ()
    specifier: str = ""
    url: str = ""
    marker: str = ""

    def __str__(self) -> str:
        """Without the marker."""
        if not self.name:
            return self.url
        extras = f"[{','.join(self.extras)}]" if self.extras else ""
        return self.name + extras + (f" @ {self.url}" if self.url else self.specifier)

    def applies(self, extra: str = "") -> bool:
        try:
            return not self.marker or any_holds(TOKEN.findall(self.marker), {**marker_values(), "extra": extra})
        except (IndexError, KeyError):
            raise ValueError(f"The marker of {self.name} cannot be read: {self.marker}") from None


def normal(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def parse_requirement(text: str) -> Requirement:
    match = NAMED.fullmatch(text.strip())
    if not match:
        url, _, marker = text.strip().partition(" ;")
        return Requirement("", url=url, marker=marker)
    name, extras, url, specifier, marker = (part or "" for part in match.groups())
    clauses = ",".join(map("".join, CLAUSE.findall(specifier.strip("() "))))
    return Requirement(normal(name), tuple(map(normal, re.findall(r"[\w.-]+", extras))), clauses, url, marker.strip())


@functools.lru_cache(maxsize=None)
def marker_values() -> dict[str, str]:
    return {
        "os_name": os.name,
        "sys_platform": sys.platform,
        "platform_machine": platform.machine(),
        "platform_python_implementation": platform.python_implementation(),
        "python_implementation": platform.python_implementation(),
        "platform_release": platform.release(),
        "platform_system": platform.system(),
        "platform_version": platform.version(),
        "python_version": ".".join(platform.python_version_tuple()[:2]),
        "python_full_version": platform.python_version().rstrip("+"),
        "implementation_name": sys.implementation.name,
        "implementation_version": ".".join(map(str, sys.implementation.version[:3])),
    }


def any_holds(tokens: list[str], values: dict[str, str]) -> bool:
    """Consumes tokens up to the end or a closing bracket."""
    groups = [[term_holds(tokens, values)]]
    while tokens and (word := tokens.pop(0)) != ")":
        if word == "or":
            groups.append([])
        groups[-1].append(term_holds(tokens, values))
    return any(map(all, groups))


def term_holds(tokens: list[str], values: dict[str, str]) -> bool:
    first = tokens.pop(0)
    if first == "(":
        return any_holds(tokens, values)
    operator, last = tokens.pop(0), tokens.pop(0)
    left, right = (word[1:-1] if word[0] in "'\"" else values[word.replace(".", "_")] for word in (first, last))
    if "extra" in (first, last):
        left, right = normal(left), normal(right)
    if operator.endswith("in"):
        return (left in right) == (operator == "in")
    if "extra" not in (first, last) and parse_version(left) and parse_version(right.rstrip(".*")):
        return meets(left, operator, right)
    outcomes = {"!=": left != right, "<": left < right, "<=": left <= right, ">": left > right, ">=": left >= right}
    return outcomes.get(operator, left == right)
