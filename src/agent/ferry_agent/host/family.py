"""Finds and signals all that a process has started."""

from __future__ import annotations

import contextlib
import glob
import os
import subprocess
import threading
from typing import Callable, Iterable

MARK = "FERRY_RUN"
# Each process's mark begins with this, so that they can all be found once the agent is dead.
AGENT_MARK = os.urandom(8).hex()


def scan_processes(mark: str) -> tuple[dict[int, int], set[int]]:
    """Each process's parent, and the processes that inherited the mark."""
    parents: dict[int, int] = {}
    marked = set()
    for folder in glob.glob("/proc/[0-9]*"):
        pid = int(os.path.basename(folder))
        with contextlib.suppress(OSError, IndexError, ValueError):
            with open(f"{folder}/stat", "rb") as file:
                parents[pid] = int(file.read().rpartition(b")")[2].split()[1])
            with open(f"{folder}/environ", "rb") as file:
                if f"{MARK}={mark}".encode() in file.read():
                    marked.add(pid)
    if not parents:
        with contextlib.suppress(OSError):
            numbers = subprocess.run(["ps", "-A", "-o", "pid=", "-o", "ppid="], capture_output=True).stdout.split()
            parents = dict(zip(map(int, numbers[::2]), map(int, numbers[1::2])))
    return parents, marked


def descendants(roots: set[int], parents: dict[int, int]) -> set[int]:
    """With the roots."""
    family = set(roots)
    while children := {pid for pid, parent in parents.items() if parent in family} - family:
        family |= children
    return family


def family_of(mark: str, leaders: Iterable[int]) -> set[int]:
    """The leaders that live and their descendants, also in other sessions. On Linux the mark finds orphans too."""
    parents, marked = scan_processes(mark)
    return descendants(marked | (parents.keys() & leaders), parents)


def signal_all(pids: Iterable[int], number: int) -> None:
    """A negative id names a process group."""
    for pid in pids:
        with contextlib.suppress(OSError):
            os.kill(pid, number)


class Groups:
    """The process groups that are live. The listener hears the whole list at each change."""

    def __init__(self) -> None:
        self.listener: Callable[[str], None] | None = None
        self._live: set[int] = set()
        self._lock = threading.Lock()

    def toggle(self, group: int) -> None:
        with self._lock:
            self._live ^= {group}
            if listener := self.listener:
                listener(" ".join(map(str, self._live)))


GROUPS = Groups()
