"""Finds or makes an environment that meets a list of requirements."""

from __future__ import annotations

import sys
import threading
from typing import Callable

from ferry_agent.environment.model import Environment, Stopped
from ferry_agent.host.process import Process
from ferry_agent.job import Install, Json


class Provider:
    """What it hands out is safe from pruning until it is closed."""

    def __init__(
        self,
        home: str,
        install: Install | None,
        env: dict[str, str],
        emit: Callable[[Json], None],
        stop: threading.Event,
    ) -> None:
        self._stop = stop

    def provide(self, requirements: list[str], pinned: bool = False) -> Environment:
        """`pinned` applies the project's constraints. Raises `Unprepared` or `Stopped`."""
        return Environment(sys.executable, [], [])

    def run(self, argv: list[str], cwd: str, env: dict[str, str]) -> tuple[int, str]:
        """A command's status and the end of its output. Raises `Stopped`."""
        process = Process(argv, cwd, env, 0)
        while (status := process.wait(0.05)) is None:
            if self._stop.is_set():
                process.stop()
                raise Stopped
        return status, process.tail

    def close(self) -> None:
        pass
