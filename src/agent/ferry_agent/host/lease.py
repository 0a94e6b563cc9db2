"""Keeps a tree for a run that outlives the agent that locked it, as a Slurm job does, until a stated time."""

from __future__ import annotations

import contextlib
import os
import time
from typing import NamedTuple

from ferry_agent.host.records import write_whole

NAME = "lease"
VERSION = "1"
# Seconds for the run to notice that its time is up, and for clocks to differ.
MARGIN = 300


def read(slot: str) -> tuple[str, float]:
    """The run that holds it, and until when."""
    try:
        with open(os.path.join(slot, NAME)) as file:
            version, run, until = file.read().split()
        return (run, float(until)) if version == VERSION else ("", 0)
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return "", 0


def is_leased(slot: str) -> bool:
    return time.time() < read(slot)[1] + MARGIN


class Lease(NamedTuple):
    slot: str
    run: str

    def grant(self, seconds: float) -> None:
        write_whole(os.path.join(self.slot, NAME), f"{VERSION} {self.run} {time.time() + seconds}".encode())

    def expiry(self) -> float:
        """0 once it is revoked, or the tree is another run's."""
        run, until = read(self.slot)
        return until if run == self.run else 0

    def revoke(self) -> None:
        with contextlib.suppress(OSError):
            if self.expiry():
                os.unlink(os.path.join(self.slot, NAME))
