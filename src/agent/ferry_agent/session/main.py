"""The entry point of a process that the supervisor starts."""

from __future__ import annotations

import contextlib
import importlib.util
import io
import os
import signal
import sys
from typing import TYPE_CHECKING, ContextManager, Iterator, Sequence

from ferry_agent.job import secrets_of
from ferry_agent.session.context import Context
from ferry_agent.session.measure import Measurement

if TYPE_CHECKING:
    from ferry_agent.warm.handover import Handover

OLDEST_PYTEST = 7


def pytest_args(context: Context) -> list[str]:
    args = ["-p", "ferry_agent.session.plugin", f"--ferry-attempt={context.path}", "--continue-on-collection-errors"]
    if context.job["mode"] == "collect":
        args.append("--collect-only")
    if context.attempt["fenced"]:
        empty = os.path.join(context.attempt["folder"], "pytest.ini")
        with open(empty, "w") as file:
            file.write("[pytest]\n")
        args += ["-c", empty, f"--rootdir={os.getcwd()}", f"--confcutdir={os.getcwd()}"]
    return [*args, *context.job["args"]]


def find_lack(context: Context) -> str | None:
    for name in ["pytest", "coverage"] if context.job["coverage"] else ["pytest"]:
        spec = importlib.util.find_spec(name)
        if spec is None or spec.origin is None:
            return name
    return None


def refuse_old(version: str, holder: str) -> str | None:
    """`holder` names what has this version of pytest."""
    if int(version.split(".")[0]) >= OLDEST_PYTEST:
        return None
    return f"{holder} has pytest {version}. Ferry needs {OLDEST_PYTEST} or later: upgrade it."


def run_pytest(context: Context, plugins: ContextManager[list[object]] | None = None, args: Sequence[str] = ()) -> int:
    """`plugins` is entered once pytest is known to be usable."""
    lack = find_lack(context)
    if lack:
        install = f"Install it with `{sys.executable} -m pip install {lack}`, or choose another interpreter."
        context.channel.note("lack", {"name": lack, "python": sys.executable})
        context.channel.note("unusable", f"{lack} is not installed for {sys.executable}. {install}")
        return 1
    if context.job["coverage"]:
        context.measurement = Measurement(context.attempt)
        context.measurement.start()
    # From here on the process looks as it would under `python -m pytest`.
    if not getattr(sys.flags, "safe_path", False):
        sys.path.insert(0, os.getcwd())
    import pytest

    if lack := refuse_old(pytest.__version__, sys.executable):
        context.channel.note("unusable", lack)
        return 1
    secrets = secrets_of(context.job)
    shown = ["***" if any(secret in arg for secret in secrets) else arg for arg in context.job["args"]]
    sys.argv[:] = [os.path.join(os.path.dirname(pytest.__file__), "__main__.py"), *shown]
    try:
        with plugins or contextlib.nullcontext([]) as more:
            status = int(pytest.main([*args, *pytest_args(context)], plugins=[context, *more]))
    finally:
        if context.options:
            context.options.finish()
        if context.measurement:
            context.measurement.stop()
    context.channel.note("exit", status)
    return status


@contextlib.contextmanager
def record_imports(context: Context, handover: Handover | None) -> Iterator[list[object]]:
    from ferry_agent.warm.recorder import Recorder

    if handover:
        handover.note = context.channel.note
    with contextlib.closing(Recorder(context.channel, handover)) as recorder:
        yield [recorder]


def main(task: str, path: str) -> None:
    # Stop interrupts first, so that fixtures are torn down. A shell's background job starts with that ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The supervisor reads UTF-8, and Windows would write a pipe in a legacy code page.
    for stream in (sys.stdout, sys.stderr) if os.name == "nt" else ():
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors=stream.errors)
    handover = None
    if task == "standby":
        from ferry_agent.warm.standby import wait_for_attempt

        path, handover = wait_for_attempt()
    context = Context(path)
    if task == "coverage":
        from ferry_agent.session.coverage_report import report

        report(context)
    elif debug := context.job.get("debug"):
        from ferry_agent.debug.engine import debugging, load_debugpy

        if lack := load_debugpy(debug["sites"]):
            context.channel.note("unusable", lack)
            sys.exit(1)
        sys.exit(run_pytest(context, debugging(context, debug)))
    elif task in ("standby", "record"):
        sys.exit(run_pytest(context, record_imports(context, handover)))
    else:
        sys.exit(run_pytest(context))
