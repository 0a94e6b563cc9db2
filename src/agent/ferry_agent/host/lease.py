"""Keeps a tree for work that outlives the agent that locked it, such as a Slurm job, until a stated time."""

from __future__ import annotations

import contextlib
import os
import time

from ferry_agent.host.files import Lock

NAME = "lease"
# Seconds for the work to notice that its time is up, and for clocks to differ.
MARGIN = 300


def slot_of(root: str) -> str:
    return os.path.dirname(os.path.dirname(root))


def grant(slot: str, until: float) -> None:
    partial = os.path.join(slot, f"{NAME}.new")
    with open(partial, "w") as file:
        file.write(f"1 {until}")
    os.replace(partial, os.path.join(slot, NAME))


def revoke(slot: str) -> None:
    with contextlib.suppress(OSError):
        os.unlink(os.path.join(slot, NAME))


def expiry(slot: str) -> float:
    """0 without a lease."""
    try:
        with open(os.path.join(slot, NAME)) as file:
            version, until = file.read().split()
        return float(until) if version == "1" else 0
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return 0


def is_leased(slot: str) -> bool:
    return time.time() < expiry(slot) + MARGIN


def revoke_unless_locked(slot: str) -> None:
    """A locked tree has a live agent, whose lease it is."""
    lock = Lock.take(os.path.join(slot, "lock"))
    if lock:
        revoke(slot)
        lock.release()
