"""Compares versions by PEP 440. A target need not have the `packaging` library."""

from __future__ import annotations

import re
from typing import NamedTuple

VERSION = re.compile(
    r"v?(?:(\d+)!)?(\d+(?:\.\d+)*)(?:[-_.]?(alpha|a|beta|b|preview|pre|c|rc)[-_.]?(\d*))?"
    r"(?:-(\d+)|[-_.]?(?:post|rev|r)[-_.]?(\d*))?(?:[-_.]?dev[-_.]?(\d*))?(?:\+([a-z\d._-]+))?"
)
CLAUSE = re.compile(r"(===|[=!~<>]=|[<>])\s*([^\s,]+)")
FINAL = (3, 0)
LAST = float("inf")


class Version(NamedTuple):
    """Sorts as versions do."""

    epoch: int
    release: tuple[int, ...]
    pre: tuple[int, int]
    post: int
    dev: float
    local: str


def parse_version(text: str) -> Version | None:
    match = VERSION.fullmatch(text.strip().lower())
    if not match:
        return None
    epoch, release, stage, number, short_post, post, dev, local = match.groups()
    post = short_post or post
    pre = (-1, 0) if post is None and dev is not None else FINAL
    return Version(
        int(epoch or 0),
        tuple(map(int, re.sub(r"(\.0+)+$", "", release).split("."))),
        ({"a": 0, "b": 1}.get(stage[0], 2), int(number or 0)) if stage else pre,
        -1 if post is None else int(post or 0),
        LAST if dev is None else int(dev or 0),
        re.sub(r"[-_]", ".", local or ""),
    )


def begins_with(version: Version, prefix: str) -> bool:
    epoch, _, release = prefix.lstrip("v").rpartition("!")
    parts = tuple(map(int, re.findall(r"\d+", release)))
    return version.epoch == int(epoch or 0) and (version.release + (0,) * len(parts))[: len(parts)] == parts


def meets(text: str, operator: str, limit: str) -> bool:
    version, bound = parse_version(text), parse_version(limit[:-2] if limit.endswith(".*") else limit)
    if operator == "===" or not version or not bound:
        return (text.lower() == limit.lower()) != (operator == "!=")
    if not bound.local:
        version = version._replace(local="")
    if operator in ("==", "!="):
        return (begins_with(version, limit[:-2]) if limit.endswith(".*") else version == bound) == (operator == "==")
    same_release = version[:2] == bound[:2]
    if operator == "~=":
        release = re.split(r"[^\d.!]", limit.lstrip("v"))[0].rstrip(".")
        return version >= bound and begins_with(version, release.rpartition(".")[0])
    if operator == "<":
        return version < bound and not (same_release and bound[2:5] == (FINAL, -1, LAST))
    if operator == ">":
        return version > bound and not (version[:3] == bound[:3] and bound[3:5] == (-1, LAST))
    return version <= bound if operator == "<=" else version >= bound


def satisfies(version: str, specifier: str) -> bool:
    """A pre-release counts, as one that is installed does for pip."""
    return all(meets(version, operator, limit) for operator, limit in CLAUSE.findall(specifier))
