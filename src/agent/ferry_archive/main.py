"""`python tests.pyz [pytest args]`: unpacks to a private folder, runs pytest there, and removes the folder."""

from __future__ import annotations

import importlib.util
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import zipfile
import zlib
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ferry_archive import arguments, reports
from ferry_archive.site import install
from ferry_archive.unpack import Refusal, describe, unpack

INTERRUPTED, INTERNAL_ERROR, USAGE_ERROR, NO_TESTS = 2, 3, 4, 5


def call(command: list[str], cwd: str, env: dict[str, str]) -> tuple[int, bool]:
    """The exit status, and whether a signal asked to stop."""
    child = subprocess.Popen(command, cwd=cwd, env=env)
    heard = []

    def forward(number: int, _frame: object) -> None:
        heard.append(number)
        # A terminal's Ctrl-C reaches pytest by itself, and a second one would cut its teardown short.
        if number != signal.SIGINT or not (os.name == "nt" or any(map(os.isatty, (0, 1, 2)))):
            child.send_signal(number)

    before = {number: signal.signal(number, forward) for number in (signal.SIGINT, signal.SIGTERM)}
    status = child.wait()
    for number, handler in before.items():
        signal.signal(number, handler)
    return (status if status >= 0 else 128 - status), bool(heard)


def environment(root: dict[str, Any], env: dict[str, str], project: str, site: Path) -> dict[str, str]:
    """The folder above `site` holds this package, which pytest imports the plugin from."""
    paths = [*install(root["distributions"], project, site), str(site.parent), env.get("PYTHONPATH")]
    scripts = [str(site / "bin"), env.get("PATH", os.defpath)]
    return {**env, "PYTHONPATH": os.pathsep.join(filter(None, paths)), "PATH": os.pathsep.join(scripts)}


def run(archive: str, folder: str) -> int:
    if importlib.util.find_spec("pytest") is None:
        raise Refusal(
            f"pytest is not installed for {sys.executable}. "
            f"Install it with `{sys.executable} -m pip install pytest`, or use another interpreter."
        )
    description = describe(archive)
    args = arguments.combine(description, sys.argv[1:])
    env = dict(os.environ)
    # The caller's own PYTHONPATH may be relative to the caller's folder.
    if env.get("PYTHONPATH"):
        env["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, env["PYTHONPATH"].split(os.pathsep)))
    env.update({name: arguments.fill(value) for name, value in description["env"].items()})
    project = unpack(archive, description, folder)
    args = arguments.with_callers_files(args, project)
    Path(folder, "caller").write_bytes(os.fsencode(os.getcwd()))
    dirs = [root["dir"] for root in description["roots"]]
    statuses = []
    junit: dict[str, ElementTree.Element] = {}
    for index, root in enumerate(description["roots"]):
        own = arguments.for_root(root, dirs, args, project)
        if own is None:
            continue
        cwd = os.path.join(project, root["cwd"])
        awaited = reports.awaited(own, cwd)
        command = [sys.executable, "-m", "pytest", "-p", "ferry_archive.plugin", *arguments.fence(root, own, folder)]
        status, stopped = call(command + own, cwd, environment(root, env, project, Path(folder, f"site-{index}")))
        reports.bring_back(awaited, cwd)
        if len(dirs) > 1:
            reports.merge_junit(Path(folder, "junit"), junit)
        if stopped:
            return status or INTERRUPTED
        statuses.append(status)
    return max((status for status in statuses if status != NO_TESTS), default=NO_TESTS)


def main(archive: str) -> int:
    signal.signal(signal.SIGTERM, lambda number, _frame: sys.exit(128 + number))
    folder = None
    try:
        folder = os.path.realpath(tempfile.mkdtemp(prefix="ferry-"))
        return run(archive, folder)
    except KeyboardInterrupt:
        return INTERRUPTED
    except Refusal as refusal:
        status, message = USAGE_ERROR, str(refusal)
    except (zipfile.BadZipFile, zlib.error) as error:
        status, message = INTERNAL_ERROR, f"it is damaged ({error}). Copy it again."
    except OSError as error:
        status, message = INTERNAL_ERROR, f"{error}. It unpacks into the temporary folder, which TMPDIR chooses."
    finally:
        if folder:
            shutil.rmtree(folder, ignore_errors=True)
    print(f"{os.path.basename(archive)}: {message}", file=sys.stderr)
    return status
