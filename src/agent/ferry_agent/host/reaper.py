"""Ends the agent's processes if the agent is killed before it can."""

from __future__ import annotations

import atexit
import contextlib
import os
import signal
import subprocess
import sys
import time

from ferry_agent.host import process

# A shell costs next to nothing while it waits. Each line holds the process groups that are live, and `-` dismisses it.
WAIT = 'while read -r line; do last=$line; done; [ "$last" = - ] || exec "$@" $last'
START = (
    "import sys; sys.path[:] = [p for p in sys.path if p] + [sys.argv[1]];"
    "from ferry_agent.host.reaper import reap; reap(sys.argv[2], [int(group) for group in sys.argv[3:]])"
)


def reap(mark: str, groups: list[int]) -> None:
    """As Stop does: fixtures get a moment to be torn down."""
    if sys.platform == "win32":
        return

    def family() -> set[int]:
        parents, marked = process.scan_processes(mark)
        return process.descendants(marked | (set(groups) & set(parents)), parents)

    def send(pids: set[int], number: int) -> None:
        for pid in pids:
            with contextlib.suppress(OSError):
                os.kill(pid, number)

    before = family()
    send(set(groups), signal.SIGINT)
    deadline = time.monotonic() + process.GRACE
    while before and time.monotonic() < deadline and family():
        time.sleep(0.1)
    send({-group for group in groups} | before | family(), signal.SIGKILL)


def post_reaper() -> None:
    if sys.platform == "win32" or process.GROUPS.listener:
        return
    argv = ["/bin/sh", "-c", WAIT, "sh", sys.executable, "-c", START, process.AGENT_FOLDER, process.AGENT_MARK]
    try:
        pipe, quiet = subprocess.PIPE, subprocess.DEVNULL
        reaper = subprocess.Popen(argv, bufsize=0, stdin=pipe, stdout=quiet, stderr=quiet, start_new_session=True)
    except OSError:  # There is no shell. Whoever attaches to the run still ends its processes.
        return

    def tell(line: str) -> None:
        assert reaper.stdin
        with contextlib.suppress(OSError, ValueError):
            reaper.stdin.write(line.encode() + b"\n")

    def dismiss() -> None:
        process.GROUPS.listener = None
        with contextlib.suppress(OSError, subprocess.TimeoutExpired):
            reaper.communicate(b"-\n", process.GRACE)

    process.GROUPS.listener = tell
    atexit.register(dismiss)
