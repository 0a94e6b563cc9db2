"""Gives paths to coverage.py, which takes most of them for patterns and has no way to quote one."""

from __future__ import annotations

import re
from typing import Any

WILDCARD = re.compile(r"[*?\[\]]")


def pattern_for(path: str) -> str:
    return WILDCARD.sub("?", path)


def add_sources(config: Any, folders: list[str]) -> None:
    """Releases that expand patterns in `source` all have `source_dirs`, where they do not."""
    for folder in folders:
        option = "source_dirs" if WILDCARD.search(folder) and hasattr(config, "source_dirs") else "source"
        setattr(config, option, [*(getattr(config, option) or ()), folder])
