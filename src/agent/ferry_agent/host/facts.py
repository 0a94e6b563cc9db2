"""What `ferry doctor` wants to know about the target. Finding out installs nothing."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys

from ferry_agent.host.files import ensure_room, explain
from ferry_agent.job import Json

SHOW_VERSION = "import sys; sys.path[:] = [p for p in sys.path if p]; import {0}; print(); print({0}.__version__)"


def probe(name: str, env: dict[str, str]) -> Json:
    """Imports a package as a run would, since one that is there may still be broken."""
    try:
        done = subprocess.run(
            [sys.executable, "-c", SHOW_VERSION.format(name)],
            env=env,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=60,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except subprocess.TimeoutExpired:
        return {"error": "importing it took over a minute"}
    said = (done.stderr if done.returncode else done.stdout).decode(errors="replace").strip()
    last = said.rpartition("\n")[2][:500]
    if done.returncode == 0:
        return {"version": last}
    return {} if last.endswith(f"No module named '{name}'") else {"error": last or f"status {done.returncode}"}


def describe_installer(env: dict[str, str]) -> str | None:
    from ferry_agent.environment.installer import find_installer  # A run does not pay for this import.

    command = find_installer(env)
    if command == ["-m", "pip"]:
        version = probe("pip", env).get("version")
        return f"pip {version}" if version else None
    if command is None:
        return None
    return f"uv at {command[0]}" if len(command) == 1 else "the pip that comes with Python"


def gather(home: str, given: dict[str, str]) -> Json:
    env = {**os.environ, **given}
    disk: Json = {"folder": home, "free": shutil.disk_usage(home).free}
    try:
        ensure_room(home)
    except OSError as error:
        disk["error"] = explain(error, home)
    return {
        "python": sys.executable,
        "version": sys.version.split()[0],
        "disk": disk,
        "installer": describe_installer(env),
        "pytest": probe("pytest", env),
        "coverage": probe("coverage", env),
    }
