"""Joins a pytest session that the rule's own code has started."""

from __future__ import annotations

import functools
import importlib.util
import json
import os
import sys
from typing import Any

from ferry_agent.job import Attempt
from ferry_agent.session.context import Context
from ferry_agent.session.main import refuse_old
from ferry_agent.session.measure import Measurement, settings_file

NO_COVERAGE = "{} has no coverage.py, so its tests ran unmeasured. Add the package `coverage` to its deps."


def real_folders(root: str, files: list[str]) -> list[str]:
    """Runfiles are links, and both coverage.py and the main file's folder in `sys.path` follow them."""
    real = {file: os.path.realpath(os.path.join(root, file)) for file in files}
    return sorted({path[: -len(file) - 1] for file, path in real.items() if path.endswith(f"/{file}")})


def lasting(path: str) -> str:
    """rules_python may link a virtual environment together for one test, and remove it before the relay is done."""
    path = os.path.abspath(path)
    return path if ".runfiles" in path else os.path.realpath(path)


@functools.lru_cache(maxsize=None)
def open_context(folder: str) -> Context:
    with open(os.path.join(folder, "order.json")) as file:
        label = os.environ["TEST_TARGET"].lstrip("@")
        attempt: Attempt = json.load(file)["attempts"][label]
    job, runfiles = attempt["job"], attempt["job"]["runfiles"]
    assert runfiles
    root = os.path.normpath(os.path.join(os.environ["TEST_SRCDIR"], os.environ["TEST_WORKSPACE"], runfiles["prefix"]))
    runfiles["aliases"] = real_folders(root, list(runfiles["ids"]))
    attempt["root"], attempt["folder"], attempt["channel"] = root, folder, os.path.join(folder, "channel")
    lacks_coverage = job["coverage"] and importlib.util.find_spec("coverage") is None
    if lacks_coverage:
        job["coverage"] = False
    with open(os.path.join(folder, "attempt.json"), "w") as file, open(attempt["channel"], "w"):
        json.dump(attempt, file)
    context = Context(os.path.join(folder, "attempt.json"))
    if lacks_coverage:
        context.channel.emit({"type": "problem", "message": NO_COVERAGE.format(label), "fatal": False})
    if job["coverage"]:
        context.measurement = Measurement(attempt)
        with open(settings_file(attempt), "w") as file:
            json.dump(context.measurement.usual_settings(), file)
        context.measurement.start()
    return context


def join(folder: str, manager: Any) -> None:
    """Ferry follows a rule's first session, and the workers that xdist starts for it."""
    import pytest

    interpreter = os.path.join(folder, "python")
    is_first = not os.path.exists(interpreter)
    if not is_first and "PYTEST_XDIST_WORKER" not in os.environ:
        return
    context = open_context(folder) if is_first else None
    if context:
        context.channel.note("joined")
        with open(os.path.join(folder, "process.json"), "w") as file:
            json.dump({"path": [lasting(entry) for entry in sys.path], "cwd": os.getcwd()}, file)
        with open(interpreter, "w") as file:
            file.write(lasting(sys.executable))
        if lack := refuse_old(pytest.__version__, "It"):
            context.channel.note("unusable", lack)
            raise pytest.UsageError(lack)
        manager.register(context)
    from ferry_agent.bazel.plugin import InRule

    manager.import_plugin("ferry_agent.session.plugin")
    manager.register(InRule(folder, context), "ferry-bazel")
