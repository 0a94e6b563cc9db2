"""Turns `--pyargs` modules into the project's paths.

pytest would look them up among what is installed, where the tests, their conftests and their config may not be.
"""

from __future__ import annotations

import os
from pathlib import Path

import pytest

from ferry_agent.session.context import Context


def find_module(word: str, context: Context, config: pytest.Config) -> str | None:
    """An absolute path, with the word's `::` part. None for what is no module of the project's."""
    module, separator, rest = word.partition("::")
    parts = module.split(".")
    if not all(part.isidentifier() for part in parts):
        return None
    layout, start = context.attempt.get("layout"), config.invocation_params.dir
    folders = [start, *map(Path, layout["importRoots"] if layout else ()), start / "src", *start.parents]
    for folder in (folder for folder in folders if context.places.relative(folder) is not None):
        path = folder.joinpath(*parts)
        if path.with_suffix(".py").is_file():
            return f"{path}.py{separator}{rest}"
        # A folder without __init__.py is the package only if nothing else is, as pytest's config inside it shows.
        holds_root = path in config.rootpath.parents
        if holds_root or path == config.rootpath or os.path.isfile(path / "__init__.py"):
            # The tests outside this root are another root's.
            return str(config.rootpath if holds_root and context.job["idPrefix"] else path) + separator + rest
    return None
