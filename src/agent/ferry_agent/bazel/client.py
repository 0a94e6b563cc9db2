"""Runs Bazel's client, and ends it without harming the server that the user's terminal shares."""

from __future__ import annotations

import os
import re
import signal
import subprocess
import threading
from typing import Callable

from ferry_agent.environment.model import Stopped, Unprepared

POLL = 0.05
# Seconds for Bazel to end its actions after Stop.
GRACE = 5.0


class BazelFailed(Unprepared):
    """Bazel could not be asked, or refused the run."""


def errors_in(console: str, limit: int = 3000) -> str:
    """From Bazel's first error on, without its progress lines."""
    start = re.search(r"^(ERROR|FATAL):", console, re.M)
    text = console[start.start() :] if start else console[-limit:]
    lines = [line for line in text.splitlines() if not re.match(r"(INFO|Loading|Analyzing):|\[[\d,]+ / ", line)]
    return "\n".join(lines).strip()[:limit]


class Client:
    def __init__(
        self, command: list[str], cwd: str, scratch: str, stop: threading.Event, hear: Callable[[str], None]
    ) -> None:
        self._command = command
        self._cwd = cwd
        self._scratch = scratch
        self._stop = stop
        self._hear = hear

    def call(
        self, args: list[str], env: dict[str, str] | None = None, meanwhile: Callable[[], None] | None = None
    ) -> tuple[int, bytes, str]:
        """Its status, stdout and console. They go to files, since a server that it starts could hold a pipe open."""
        paths = [os.path.join(self._scratch, name) for name in ("stdout", "stderr")]
        with open(paths[0], "wb") as out, open(paths[1], "wb") as err:
            process = subprocess.Popen(
                [*self._command, args[0], "--color=no", "--curses=no", *args[1:]],
                cwd=self._cwd,
                env={**os.environ, **(env or {})},
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                start_new_session=True,
            )
        console: list[str] = []
        try:
            with open(paths[1], encoding="utf-8", errors="replace") as said:
                while True:
                    status = process.poll()
                    if text := said.read():
                        console.append(text)
                        self._hear(text)
                    if meanwhile:
                        meanwhile()
                    if status is not None:
                        break
                    if self._stop.wait(POLL):
                        raise Stopped
        finally:
            interrupt(process)
        with open(paths[0], "rb") as printed:
            return status, printed.read(), "".join(console)

    def ask(self, args: list[str], good: tuple[int, ...] = (0,)) -> tuple[bytes, str]:
        status, printed, console = self.call(args)
        if status not in good:
            raise BazelFailed(f"`bazel {args[0]}` failed with status {status}.\n{errors_in(console)}")
        return printed, console


def interrupt(process: subprocess.Popen[bytes]) -> None:
    """The signals go to its group, as a terminal's do: Bazelisk leaves them to the client that it started."""
    for sign in (signal.SIGINT, signal.SIGKILL):
        if process.poll() is not None:
            return
        try:
            os.killpg(process.pid, sign)
            process.wait(GRACE)
        except (OSError, subprocess.TimeoutExpired):
            continue
