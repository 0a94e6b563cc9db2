"""Makes one set of coverage data from what a run's processes left."""

from __future__ import annotations

import os
from collections import defaultdict
from typing import Any, Iterator

import coverage

from ferry_agent.job import Attempt, Json
from ferry_agent.notebook.reporter import read_notebooks
from ferry_agent.session.coverage_wheel import installed_modules, map_to_sources, matcher_of
from ferry_agent.session.measure import configure, data_file, names_sources

NOT_SOURCE = {"test", "tests", "testing", "node_modules", "site-packages"}


def combine(attempt: Attempt, settings: Json) -> coverage.Coverage:
    folder, start = os.path.split(data_file(attempt))
    names = [name for name in os.listdir(folder) if name.startswith(start) and not name.endswith("-journal")]
    parts = [part for name in names if (part := read(os.path.join(folder, name)))]
    # A child process follows the project's own `branch` setting, and coverage.py cannot combine the two kinds.
    if not all(part.has_arcs() for part in parts):
        parts = [without_branches(part) if part.has_arcs() else part for part in parts]
    measurer = configure(os.path.join(folder, "combined"), settings)
    read_notebooks(measurer)
    map_to_sources(measurer, installed_modules(attempt))
    # coverage.py skips a file whose name has another's hash, and that hash may date from the process's first save.
    paths = [os.path.join(folder, f"part-{number}") for number in range(len(parts))]
    for part, path in zip(parts, paths):
        os.replace(part.data_filename(), path)
    measurer.combine(paths or [folder])
    if parts and not names_sources(measurer):
        add_never_imported(measurer)
    return measurer


def read(path: str) -> coverage.CoverageData | None:
    """None for a file that is empty, or that a dying process left half made."""
    data = coverage.CoverageData(path)
    try:
        data.read()
    except coverage.CoverageException:
        return None
    return data if data.measured_files() else None


def without_branches(data: coverage.CoverageData) -> coverage.CoverageData:
    by_context: dict[str, dict[str, set[int]]] = defaultdict(lambda: defaultdict(set))
    for file in data.measured_files():
        by_context[""][file] = set()
        for line, contexts in data.contexts_by_lineno(file).items():
            for context in contexts:
                by_context[context][file].add(line)
    plain = coverage.CoverageData(data.data_filename() + ".lines")
    for context, lines in by_context.items():
        plain.set_context(context)
        plain.add_lines(lines)
    plain.add_file_tracers({file: data.file_tracer(file) or "" for file in data.measured_files()})
    return plain


def add_never_imported(measurer: coverage.Coverage) -> None:
    """coverage.py looks only in packages, which neither src/ nor a namespace package is."""
    data = measurer.get_data()
    config: Any = measurer.config
    # coverage.py has real paths. On Windows the current folder may be on a mapped drive, or spell its letter otherwise.
    here = os.path.realpath(os.getcwd())
    paths = (os.path.join(here, name) for name in data.measured_files())
    measured = {os.path.relpath(path, here) for path in paths if path.startswith(here)}
    tops = {name.partition(os.sep)[0] for name in measured if os.sep in name}
    omitted = matcher_of(config.run_omit)
    for top in {"src", *tops}:
        found = [file for file in modules(top) if file not in measured and not omitted.match(os.path.abspath(file))]
        data.touch_files([file if config.relative_files else os.path.abspath(file) for file in found])


def modules(top: str) -> Iterator[str]:
    for folder, folders, names in os.walk(top):
        name = os.path.basename(folder)
        if not name.isidentifier() or name in NOT_SOURCE or "pyvenv.cfg" in names or "conda-meta" in folders:
            folders.clear()
        else:
            yield from (os.path.join(folder, n) for n in names if n.endswith(".py") and n[:-3].isidentifier())
