"""A run's folder, where its supervisor, its interpreter and its readers meet. Files outlast any of them."""

from __future__ import annotations

import contextlib
import fcntl
import os
import re
from typing import Any

from ferry_agent.host.records import read_record, write_record


def file_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w.-]*", name):
        raise ValueError(f"{name!r} is not a plain file name")
    return name


class Desk:
    def __init__(self, home: str, run: str) -> None:
        self.home = home
        self.folder = os.path.join(home, "runs", file_name(run))
        # For what may come before the run.
        self.early = self.folder + "-early"
        self.stop = os.path.join(self.early, "stop")
        # The supervisor holds it for as long as it lives.
        self.lock = os.path.join(self.folder, "lock")
        self.order = os.path.join(self.folder, "order")
        # The attempt that waits for an interpreter, the interpreter that serves the run, and the last one found gone.
        self.offer = os.path.join(self.folder, "offer")
        self.seat = os.path.join(self.folder, "seat")
        self.gone = os.path.join(self.folder, "gone")
        # Each read touches it.
        self.seen = os.path.join(self.folder, "seen")

    def sit(self, pid: int) -> list[Any]:
        """With 0, the interpreter leaves."""
        seat = [pid, os.urandom(4).hex()]
        write_record(self.seat, seat)
        return seat

    def ask_to_stop(self) -> None:
        os.makedirs(self.early, 0o700, exist_ok=True)
        write_record(self.stop, True)

    def is_supervised(self) -> bool:
        with contextlib.suppress(FileNotFoundError), open(self.lock, "rb") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return True
        return False

    def state(self) -> str:
        if not os.path.isdir(self.folder):
            return "unknown"
        if not self.is_supervised():
            return "over"
        gone = read_record(self.gone)
        return "vacant" if gone and gone == read_record(self.seat) else "running"
