"""A run's folder, through which any agent with the same file system can follow or stop the run."""

from __future__ import annotations

import contextlib
import os
import re
from typing import NamedTuple

from ferry_agent.host.files import Lock, remove
from ferry_agent.host.runlog import NAME

# The marks, each a small file:
# An `Owner`, and a count that grows while it lives.
OWNER = "owner"
# Changes while another agent's Ferry follows the run.
SEEN = "seen"
# Ferry has come back on a new link, so the keeper's own is dead.
REPLACED = "replaced"
# STOPPED or ABANDONED.
STOP = "stop"
# The log is complete: DONE, or the error that ended it.
OVER = "over"
# Ferry was told that no such run began, so none may.
VOID = "void"

STOPPED, ABANDONED, DONE = "stopped", "abandoned", "done"


class Owner(NamedTuple):
    """The agent that keeps the run."""

    host: str
    # That of its processes.
    mark: str
    patience: float


class RunFolder:
    def __init__(self, home: str, run: str) -> None:
        if not re.fullmatch(r"\w[\w-]*", run):
            raise ValueError(f"{run!r} names no run")
        self.path = os.path.join(home, "runs", run)
        self.log = os.path.join(self.path, NAME)

    def take(self) -> Lock | None:
        """Whoever holds the lock keeps the run. It lies beside the folder, so that it can come first."""
        os.makedirs(os.path.dirname(self.path), exist_ok=True)
        return Lock.take(self.path + ".lock")

    def exists(self) -> bool:
        return os.path.isdir(self.path)

    def is_kept(self) -> bool:
        if not self.exists() or self.read(OVER):
            return False
        lock = self.take()
        if lock:
            lock.release()
        return not lock

    def read(self, mark: str) -> str:
        try:
            with open(os.path.join(self.path, mark), "rb") as file:
                return file.read().decode(errors="replace")
        except OSError:
            return ""

    def write(self, mark: str, text: str) -> None:
        """Never truncates, so that no reader finds it empty in between. The run may have been forgotten."""
        with contextlib.suppress(OSError):
            flags = os.O_WRONLY | os.O_CREAT | getattr(os, "O_BINARY", 0)
            descriptor = os.open(os.path.join(self.path, mark), flags, 0o600)
            try:
                os.write(descriptor, text.encode(errors="replace"))
            finally:
                os.close(descriptor)

    def pulse(self, owner: Owner, count: int) -> None:
        self.write(OWNER, "\n".join(map(str, (*owner, count))))

    def owner(self) -> Owner:
        # The lines of an earlier, longer mark may follow.
        host, mark, patience = (self.read(OWNER) or "\n\n1").split("\n")[:3]
        return Owner(host, mark, float(patience))

    def ask_to_stop(self, why: str) -> None:
        if not self.read(STOP):
            self.write(STOP, why)

    def remove(self) -> None:
        for path in (self.path, self.path + ".lock"):
            with contextlib.suppress(OSError):  # Pruning takes what is left.
                remove(path)
