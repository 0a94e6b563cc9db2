"""Combines a run's coverage data, and passes on coverage.py's own report of it."""

from __future__ import annotations

import json
import os
import sys
from collections import defaultdict

import coverage

from ferry_agent.job import Json
from ferry_agent.session.context import Context
from ferry_agent.session.measure import configure, settings_file

# Pairs of a test and a line in one event. Ferry merges a file's events.
PAIRS = 50_000


def read_json(path: str) -> Json:
    with open(path, "rb") as file:
        return dict(json.load(file))


def report(context: Context) -> None:
    attempt = context.attempt
    sys.path.insert(0, os.getcwd())  # For a coverage plugin that the project holds.
    settings = read_json(settings_file(attempt)) if os.path.exists(settings_file(attempt)) else {}
    measurer = configure(attempt, settings)
    measurer.combine([attempt["folder"]])
    path = os.path.join(attempt["folder"], "report.json")
    try:
        measurer.json_report(outfile=path, ignore_errors=True, show_contexts=False)
    except coverage.CoverageException as error:
        if "No data" not in str(error):
            raise
        context.channel.emit(
            {"type": "problem", "message": "Coverage measured no file. Check its `source`.", "fatal": False}
        )
        return
    data = measurer.get_data()
    measured = {os.path.abspath(name): name for name in data.measured_files()}
    for name, found in read_json(path)["files"].items():
        absolute = os.path.abspath(name)
        file = context.places.source(absolute)
        if not file:
            continue
        executed = [line for line in found["executed_lines"] if line > 0]
        by_test = defaultdict(list)
        reached = data.contexts_by_lineno(measured.get(absolute, absolute))
        for line in executed:
            for test in filter(None, reached.get(line, ())):
                by_test[test].append(line)
        for part in split(by_test):
            event = {
                "file": file,
                "executed": executed,
                "missing": found["missing_lines"],
                "executedBranches": found.get("executed_branches", []),
                "missingBranches": found.get("missing_branches", []),
                "byTest": part,
            }
            context.channel.emit({"type": "coverage", "coverage": event})


def split(by_test: dict[str, list[int]]) -> list[dict[str, list[int]]]:
    parts: list[dict[str, list[int]]] = [{}]
    size = 0
    for test, lines in by_test.items():
        if size > PAIRS:
            parts.append({})
            size = 0
        parts[-1][test] = lines
        size += len(lines) + 10
    return parts
