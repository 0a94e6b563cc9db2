"""Applies a coverage config that was written for the source to the installed copy, and maps the data back."""

from __future__ import annotations

import os
from typing import Any

from ferry_agent.job import Attempt
from ferry_agent.layout.model import absolute
from ferry_agent.session.coverage_paths import add_sources, pattern_for


def installed_modules(attempt: Attempt) -> dict[str, str]:
    """Each installed module's absolute path, to that of its source."""
    layout, root = attempt.get("layout"), os.path.realpath(attempt["root"])
    if not layout:
        return {}
    sources = layout["sources"].items()
    return {absolute(layout["site"], name): absolute(root, file) for name, file in sources if name.endswith(".py")}


def matcher_of(patterns: list[str]) -> Any:
    from coverage import files

    # coverage.py 7 renamed the class.
    matcher: Any = getattr(files, "GlobMatcher", None) or vars(files)["FnmatchMatcher"]
    return matcher(files.prep_patterns(patterns))


def measure_installed(measurer: Any, modules: dict[str, str]) -> None:
    """An installed module is measured exactly if its source would be."""
    if not modules:
        return
    config = measurer.config
    named = [*(config.source or ()), *getattr(config, "source_dirs", ())]
    folders = tuple(os.path.join(os.path.realpath(name), "") for name in named if os.path.isdir(name))
    wanted = {path for path, source in modules.items() if source.startswith(folders)}
    add_sources(config, sorted({os.path.dirname(path) for path in wanted}))
    for option in ("run_include", "run_omit"):
        patterns = getattr(config, option)
        if patterns:
            matcher = matcher_of(patterns)
            matched = [pattern_for(path) for path, source in modules.items() if matcher.match(source)]
            # A pattern meant for other people's packages would match the installed copy too.
            own = [pattern for pattern in patterns if "site-packages" not in pattern]
            setattr(config, option, own + matched)


def map_to_sources(measurer: Any, modules: dict[str, str]) -> None:
    config = measurer.config
    pairs = sorted({(os.path.dirname(path), os.path.dirname(source)) for path, source in modules.items()}, reverse=True)
    own = {
        f"ferry{number}": [os.path.relpath(source) if config.relative_files else source, pattern_for(installed)]
        for number, (installed, source) in enumerate(pairs)
    }
    config.paths = {**own, **config.paths}
