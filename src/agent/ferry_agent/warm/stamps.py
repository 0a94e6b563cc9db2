"""Tells whether the files and folders that a standby has read are still the same."""

from __future__ import annotations

import contextlib
import os
import sys
import time
import zlib

# Seconds within which a coarse file system can give two versions of a file the same times.
RECENT = 3
# Seconds by which a file's time can lag the clock.
TICK = 0.02


def stamp(path: str) -> tuple[int, ...] | None:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino, status.st_mode


def checksum(path: str) -> int | None:
    with contextlib.suppress(OSError), open(path, "rb") as file:
        return zlib.crc32(file.read())
    return None


def listing(path: str) -> set[str] | None:
    with contextlib.suppress(OSError):
        return set(os.listdir(path)) - {"__pycache__", ".pytest_cache"}
    return None


class Stamps:
    def __init__(self) -> None:
        self._began = time.time()
        self._spoiled = False
        self._files: dict[str, tuple[int, ...] | None] = {}
        self._checksums: dict[str, int | None] = {}
        self._listings: dict[str, set[str] | None] = {}

    def add(self, path: str) -> None:
        """Call it before the file is read. It need not exist."""
        path = os.path.abspath(path)
        if path not in self._files:
            found = self._files[path] = stamp(path)
            # On Windows the second time is that of creation, so an edit can keep them all.
            is_own = os.name == "nt" and "site-packages" not in path and not path.startswith(sys.base_prefix)
            if found and (is_own or max(found[:2]) / 1e9 > time.time() - RECENT) and os.path.isfile(path):
                self._checksums[path] = checksum(path)

    def add_read(self, path: str) -> None:
        """For a file that has been read already, and so must be older than this process."""
        self.add(path)
        found = self._files[os.path.abspath(path)]
        self._spoiled |= found is None or found[0 if os.name == "nt" else 1] / 1e9 > self._began - TICK

    def add_listing(self, path: str) -> None:
        self._listings.setdefault(os.path.abspath(path), listing(path))

    def are_current(self) -> bool:
        checks = (stamp, self._files), (checksum, self._checksums), (listing, self._listings)
        return not self._spoiled and all(read(path) == known for read, table in checks for path, known in table.items())
