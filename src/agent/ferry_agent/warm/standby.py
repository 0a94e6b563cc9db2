"""The entry point of a standby. On stdin it gets a plan, and later the path of its one attempt."""

from __future__ import annotations

import gc
import json
import os
import site
import sys

from ferry_agent.warm.handover import Handover
from ferry_agent.warm.imports import PROJECT, kind_of_path, locate, variables
from ferry_agent.warm.preload import Preloader, set_variables
from ferry_agent.warm.stamps import Stamps


def say(step: str) -> None:
    """Names the step that begins; none once it is ready. The agent takes any other output for that step's."""
    sys.stdout.flush()
    os.write(1, b"\0" + step.encode() + b"\n")


def receive() -> str:
    line = sys.stdin.buffer.readline()
    if not line:  # The agent has ended, or has no use for this process.
        os._exit(0)
    return line.decode()


def stamp_installation(stamps: Stamps) -> None:
    for folder in [*sys.path, site.getusersitepackages()]:
        if kind_of_path(folder) == PROJECT:
            for name in ("sitecustomize.py", "usercustomize.py"):
                stamps.add(os.path.join(folder, name))
            continue
        stamps.add(folder)
        for name in os.listdir(folder) if os.path.isdir(folder) else ():
            if name.endswith(".pth"):
                stamps.add(os.path.join(folder, name))
    for path in (sys.executable, os.path.join(sys.prefix, "pyvenv.cfg")):
        stamps.add(path)
    for module in list(sys.modules.values()):
        if isinstance(file := getattr(module, "__file__", None), str):
            stamps.add(file)


def wait_for_attempt() -> tuple[str, Handover]:
    """Exits if what it has loaded is out of date by then."""
    plan = json.loads(receive())
    stamps, cwd = Stamps(), os.getcwd()
    stamp_installation(stamps)
    path, given, writes = list(sys.path), variables(), sys.dont_write_bytecode
    start = path if getattr(sys.flags, "safe_path", False) else [cwd, *path]
    sys.path[:], sys.dont_write_bytecode = start, True
    preloader = Preloader(plan["barred"], stamps)
    base = preloader.load_pytest()
    pytest = sys.modules["pytest"]
    sys.argv[:] = [os.path.join(os.path.dirname(str(pytest.__file__)), "__main__.py"), *plan["args"]]
    if pytest.version_tuple >= (8, 2):
        os.environ["PYTEST_VERSION"] = pytest.__version__
    for node in plan["steps"]:
        say(node["name"])
        preloader.take(node)
    preloader.close()
    set_variables(given)
    sys.path[:], sys.dont_write_bytecode = start, writes
    handover = Handover(preloader.steps, preloader.needs)
    # The collector would spend longer on these objects than pytest takes to start.
    gc.freeze()
    say("")

    attempt: str = json.loads(receive())
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    # It holds each folder's listing, or that the folder is missing.
    sys.path_importer_cache.clear()
    is_current = os.path.samefile(cwd, ".") and stamps.are_current()
    if not is_current or any(locate(name) != found for name, found in base.found.items()):
        os._exit(1)
    sys.path[:] = path
    return attempt, handover
