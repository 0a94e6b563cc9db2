"""Ends the agent's processes if the agent is killed before it can."""

from __future__ import annotations

import atexit
import contextlib
import signal
import subprocess
import sys
import time

from ferry_agent.host.family import AGENT_MARK, GROUPS, family_of, signal_all
from ferry_agent.host.process import GRACE, agent_argv

# A shell costs next to nothing while it waits. Each line holds the process groups that are live, and `-` dismisses it.
WAIT = 'while read -r line; do last=$line; done; [ "$last" = - ] || exec "$@" $last'


def reap(mark: str, groups: list[int]) -> None:
    """As Stop does: fixtures get a moment to be torn down."""
    if sys.platform == "win32":
        return
    before = family_of(mark, groups)
    signal_all(groups, signal.SIGINT)
    deadline = time.monotonic() + GRACE
    while before and time.monotonic() < deadline and family_of(mark, groups):
        time.sleep(0.1)
    signal_all({-group for group in groups} | before | family_of(mark, groups), signal.SIGKILL)


def main(mark: str, *groups: str) -> None:
    reap(mark, [int(group) for group in groups])


def post_reaper() -> None:
    if sys.platform == "win32" or GROUPS.listener:
        return
    argv = ["/bin/sh", "-c", WAIT, "sh", *agent_argv(sys.executable, "host.reaper", AGENT_MARK)]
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
        GROUPS.listener = None
        with contextlib.suppress(OSError, subprocess.TimeoutExpired):
            reaper.communicate(b"-\n", GRACE)

    GROUPS.listener = tell
    atexit.register(dismiss)
