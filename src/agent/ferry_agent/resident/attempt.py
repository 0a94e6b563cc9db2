"""Carries out one attempt in this interpreter, as a new process would, and leaves it as it was."""

from __future__ import annotations

import contextlib
import os
import site
import sys
import traceback
from typing import Any, Iterator

from ferry_agent.host.process import AGENT_FOLDER
from ferry_agent.host.records import read_record
from ferry_agent.job import Attempt, Json
from ferry_agent.layout.startup import follow
from ferry_agent.resident.desk import Desk
from ferry_agent.resident.modules import Modules, history
from ferry_agent.resident.signals import Interrupter, Lockstep
from ferry_agent.resident.state import borrowed_process

# The runtime has imported some packages that hold a pytest plugin.
QUIET = ["-W", "ignore:Module already imported so cannot be rewritten"]
SHADOWED = (
    "The cluster's runtime had already loaded its own {0}, which cannot be replaced in a running Python, "
    "so the tests use that one. To test another version, install it as a cluster library."
)


def runtime_path() -> list[str]:
    """Without the current folder, which may hold an older copy of the project."""
    try:
        here = os.getcwd()
    except OSError:
        here = ""
    return [entry for entry in sys.path if isinstance(entry, str) and os.path.isabs(entry) and entry != here]


def enter(offer: Json, attempt: Attempt) -> list[str]:
    """Returns the folders that it put first on the import path."""
    path = runtime_path()
    os.chdir(offer["cwd"])
    given = [entry for entry in offer["env"].get("PYTHONPATH", "").split(os.pathsep) if entry]
    first = [*(entry for entry in map(os.path.abspath, given) if entry not in path), *offer["sites"]]
    os.environ.update(offer["env"])
    sys.path[:] = [*first, *path, AGENT_FOLDER]
    # A test may import from a mount, and bytecode cannot tell two edits within a second apart.
    sys.dont_write_bytecode = True
    if offer["sites"]:
        sys.executable = offer["python"]
    for folder in offer["sites"]:
        for name in sorted(os.listdir(folder)):
            if name.endswith(".pth") and name != "zz_ferry.pth":
                site.addpackage(folder, name, set(sys.path))
    if attempt["layout"]:
        follow(attempt["layout"]["rules"])
    return first


def run_session(offer: Json, attempt: Attempt, modules: Modules, namespace: dict[str, Any]) -> int:
    first = enter(offer, attempt)
    layout = attempt["layout"]
    stuck = modules.hide([offer["cwd"], *first], layout["rules"] if layout else None)

    from ferry_agent.session.context import Context
    from ferry_agent.session.main import run_pytest

    @contextlib.contextmanager
    def plugins() -> Iterator[list[object]]:
        from ferry_agent.spark import attach

        roots = [attempt["root"], *([layout["site"]] if layout else []), *offer["sites"]]
        with attach(namespace, roots) as live:
            yield [*live, *([Lockstep(offer["name"])] if offer["lockstep"] else [])]

    context = Context(offer["name"] + ".json")
    try:
        if stuck and attempt["plan"] is None:
            context.channel.emit({"type": "problem", "message": SHADOWED.format(", ".join(stuck)), "fatal": False})
        return run_pytest(context, plugins(), QUIET)
    finally:
        context.channel.close()


def status_of(error: BaseException) -> int:
    """What Python does with an exception that reaches the top."""
    if not isinstance(error, SystemExit):
        traceback.print_exception(type(error), error, error.__traceback__)
    elif error.code is None or isinstance(error.code, int):
        return error.code or 0
    else:
        print(error.code, file=sys.stderr)
    return 1


def carry_out(offer: Json, desk: Desk, namespace: dict[str, Any]) -> int:
    """Returns the status that a process would have ended with."""
    attempt: Attempt = read_record(offer["name"] + ".json")
    pid, get_pid, leave = os.getpid(), os.getpid, os._exit
    past = history()
    past.spent = True  # Until all is known to be restored.
    modules = Modules([attempt["root"], attempt["folder"]], offer["sites"])
    interrupter = Interrupter(offer["name"] + ".interrupt", desk.lock)
    status = 1
    try:
        with borrowed_process(offer["name"] + ".out", modules):
            try:
                with interrupter:
                    status = run_session(offer, attempt, modules, namespace)
            except BaseException as error:
                with contextlib.suppress(Exception):
                    status = status_of(error)
            if get_pid() != pid:  # A test's child must not become a second driver.
                leave(status)
        past.spent = not modules.clean
    except Exception:
        with open(offer["name"] + ".out", "a") as file:
            file.write(f"Ferry could not restore the interpreter, and will use a new one.\n{traceback.format_exc()}")
    return status
