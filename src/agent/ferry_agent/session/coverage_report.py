"""Passes on coverage.py's own report of a run."""

from __future__ import annotations

import json
import os
import sys
from collections import defaultdict
from typing import Any

import coverage

from ferry_agent.job import Json
from ferry_agent.session.context import Context
from ferry_agent.session.coverage_data import combine
from ferry_agent.session.measure import settings_file

# Pairs of a test and a line in one event. Ferry merges a file's events.
PAIRS = 50_000
NOTHING = "Coverage measured no file of the project. Check `source`, `include` and `[paths]` in its coverage config."


def read_json(path: str) -> Json:
    with open(path, "rb") as file:
        return dict(json.load(file))


def report(context: Context) -> None:
    attempt = context.attempt
    sys.path.insert(0, os.getcwd())  # For a coverage plugin that the project holds.
    settings = read_json(settings_file(attempt)) if os.path.exists(settings_file(attempt)) else {}
    measurer = combine(attempt, settings)
    reported = json_report(measurer, os.path.join(attempt["folder"], "report.json"))
    files = {path: file for path in reported if (file := context.places.source(path))}
    if not files:
        context.channel.emit({"type": "problem", "message": NOTHING, "fatal": False})
    measured = {os.path.abspath(name): name for name in measurer.get_data().measured_files()}
    tests = {test for test, _ in attempt["plan"] or ()}
    for path, file in files.items():
        name = measured.get(path, path)
        found = describe(measurer, name, reported[path])
        for part in split(lines_by_test(measurer, name, set(found["executed"]), tests)):
            context.channel.emit({"type": "coverage", "coverage": {"file": file, **found, "byTest": part}})


def json_report(measurer: coverage.Coverage, path: str) -> dict[str, Json]:
    """By absolute path."""
    try:
        measurer.json_report(outfile=path, ignore_errors=True, show_contexts=False)
    except coverage.CoverageException as error:
        if "No data" not in str(error):
            raise
        return {}
    return {os.path.abspath(name): found for name, found in read_json(path)["files"].items()}


def describe(measurer: coverage.Coverage, name: str, found: Json) -> Json:
    """The report's lists, made to add up to its totals."""
    executed, summary = found["executed_lines"], found["summary"]
    taken, missed = found.get("executed_branches", []), found.get("missing_branches", [])
    excused = []
    if len(executed) != summary["covered_lines"] or len(taken) != summary.get("covered_branches", 0):
        analysis: Any = measurer._analyze(name)
        # Older versions list docstrings and excluded lines too, but do not count them.
        executed = [line for line in executed if line in analysis.statements]
        possible = analysis.arc_possibilities
        forks = analysis.branch_stats() if "executed_branches" in found else {}
        counted = {
            (start, end)
            for start, end in (possible() if callable(possible) else possible)
            if start in forks and end not in analysis.excluded
        }
        taken = [arc for arc in taken if tuple(arc) in counted]
        excused = sorted(counted.difference(map(tuple, taken + missed)))
    return {
        "executed": executed,
        "missing": found["missing_lines"],
        "executedBranches": taken,
        "missingBranches": missed,
        "excusedBranches": excused,
    }


def lines_by_test(measurer: coverage.Coverage, name: str, executed: set[int], tests: set[str]) -> dict[str, set[int]]:
    by_test: dict[str, set[int]] = defaultdict(set)
    reporter = measurer._get_file_reporter(name)
    for line, contexts in measurer.get_data().contexts_by_lineno(name).items():
        reaching = tests.intersection(contexts)
        if reaching:
            # A statement of several lines counts at its first, which Python itself may never visit.
            first = {line} if line in executed else executed & reporter.translate_lines([line])
            for test in reaching if first else ():
                by_test[test] |= first
    return by_test


def split(by_test: dict[str, set[int]]) -> list[dict[str, list[int]]]:
    parts: list[dict[str, list[int]]] = [{}]
    size = 0
    for test, lines in by_test.items():
        if size > PAIRS:
            parts.append({})
            size = 0
        parts[-1][test] = sorted(lines)
        size += len(lines) + 10
    return parts
