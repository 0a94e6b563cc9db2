"""Prunes and cleans Ferry's own folder, around whatever runs are using it."""

from __future__ import annotations

import contextlib
import os
import sys
import time
from typing import Iterator

from ferry_agent.host.files import Lock, is_folder, remove
from ferry_agent.host.lease import is_leased
from ferry_agent.job import Json

# The loader writes it into a folder that holds nothing of the user's. Without it, nothing is deleted.
MARKER = ".ferry"
DAY = 86_400
# For each kind: the days that one may go unused, and how many are kept.
LIMITS = {
    "trees": (14, 20),
    "runs": (14, 200),
    "agents": (30, 5),
    "envs": (30, 30),
    "builds": (14, 20),
    "wheels": (30, 20),
    "manifests": (14, 20),
    "slurm": (30, 5000),
}
# Seconds for which something just used is kept, whatever the count.
RECENT = 3600


@contextlib.contextmanager
def gate(home: str) -> Iterator[None]:
    """Keeps a run from beginning while files are being picked for removal. Nobody stays inside for long."""
    deadline = time.monotonic() + 30
    while not (lock := Lock.take(os.path.join(home, "lock"))):
        if time.monotonic() > deadline:
            raise TimeoutError(0, "another Ferry keeps them locked", home)
        time.sleep(0.005)
    try:
        yield
    finally:
        lock.release()


class Hold:
    """Says that a run is live. Agents, environments and the like are shared, so they all stay while one is."""

    def __init__(self, home: str) -> None:
        self._path = os.path.join(home, "live", os.urandom(8).hex())
        self._lock: Lock | None = None
        # Where there are no locks, nothing can pass the gate to remove files either.
        with contextlib.suppress(OSError), gate(home):
            os.makedirs(os.path.dirname(self._path), 0o700, exist_ok=True)
            self._lock = Lock.take(self._path)

    def release(self) -> None:
        if self._lock:
            self._lock.release()
        with contextlib.suppress(OSError):
            os.unlink(self._path)


def children(folder: str) -> list[str]:
    """A link has none."""
    try:
        return [os.path.join(folder, name) for name in os.listdir(folder)] if is_folder(folder) else []
    except OSError:
        return []


def count_live(home: str) -> int:
    live = sum(map(is_leased, entries(home, "trees")))
    for path in children(os.path.join(home, "live")):
        lock = None if os.path.islink(path) else Lock.take(path)
        if lock:
            lock.release()
            remove(path)
        elif not os.path.islink(path):
            live += 1
    return live


def entries(home: str, kind: str) -> list[str]:
    found = children(os.path.join(home, kind))
    if kind == "trees":
        return [slot for project in found for slot in children(project)]
    return [path for path in found if not path.endswith(".lock")]


def last_used(path: str) -> float:
    times = [0.0]
    for one in (path, path + ".lock", *children(path)):
        with contextlib.suppress(OSError):
            times.append(os.lstat(one).st_mtime)
    return max(times)


def discard(home: str, path: str) -> bool:
    """Moves it to the trash in one step, so that half of it is never taken for the whole. False if it is locked."""
    if is_leased(path):
        return False
    with contextlib.ExitStack() as locks:
        for place in [path + ".lock", *([os.path.join(path, "lock")] if is_folder(path) else [])]:
            if os.path.isfile(place) and not os.path.islink(place):
                lock = Lock.take(place)
                if not lock:
                    return False
                locks.callback(lock.release)
        if sys.platform == "win32":  # It moves no folder with an open file, which serves as the lock.
            locks.close()
        trash = os.path.join(home, "trash")
        try:
            if not is_folder(trash):
                remove(trash)
                os.mkdir(trash, 0o700)
            os.rename(path, os.path.join(trash, os.urandom(8).hex()))
        except OSError:
            if sys.platform == "win32":
                return False
            remove(path)  # A full disk may have no room even for that.
        remove(path + ".lock")
    return True


def empty_trash(home: str) -> None:
    for path in children(os.path.join(home, "trash")):
        remove(path)


def prune(home: str) -> None:
    if not os.path.isfile(os.path.join(home, MARKER)):
        return
    with contextlib.suppress(OSError):  # The next run tries again.
        with gate(home):
            live = count_live(home)
            for kind in ["trees"] if live else LIMITS:
                days, most = LIMITS[kind]
                ages = sorted((time.time() - last_used(path), path) for path in entries(home, kind))
                for rank, (age, path) in enumerate(ages):
                    if age > days * DAY or (rank >= most and age > RECENT):
                        discard(home, path)
            for project in [] if live else children(os.path.join(home, "trees")):
                with contextlib.suppress(OSError):
                    os.rmdir(project)
        empty_trash(home)


def size_of(path: str) -> int:
    try:
        return sum(map(size_of, children(path))) if is_folder(path) else os.lstat(path).st_size
    except OSError:
        return 0


def clean(home: str) -> Json:
    if not os.path.isfile(os.path.join(home, MARKER)):
        raise PermissionError(0, "the folder held other files before Ferry came, so it deletes nothing there", home)
    before = size_of(home)
    if is_folder(os.path.join(home, "slurm")):
        from ferry_agent.slurm.upkeep import release_jobs  # Other targets do not pay for this import.

        release_jobs(home)
    with gate(home):
        live = count_live(home)
        doomed = entries(home, "trees") if live else [path for kind in LIMITS for path in entries(home, kind)]
        locked = sum(not discard(home, path) for path in doomed)
        in_use = bool(live or locked)
        for name in [] if in_use else [*LIMITS, "hashes", "durations", "live"]:
            remove(os.path.join(home, name))
    remove(os.path.join(home, "trash"))
    freed = max(before - size_of(home), 0)
    if not in_use:
        with contextlib.suppress(OSError), gate(home):
            if set(os.listdir(home)) == {MARKER, "lock"}:
                remove(os.path.join(home, MARKER))
                remove(os.path.join(home, "lock"))
        with contextlib.suppress(OSError):
            for name in ["lock"] if os.listdir(home) == ["lock"] else []:  # Windows removes it only once closed.
                remove(os.path.join(home, name))
            os.rmdir(home)
    return {"folder": home, "freed": freed, "inUse": in_use}
