"""A folder under `envs` or `wheels` that is in use, and the record that says its work is finished."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import sys

from ferry_agent.host.records import read_record, write_record
from ferry_agent.job import Json

FORMAT = 1


def key_of(*parts: object) -> str:
    return hashlib.sha256(json.dumps([FORMAT, *parts]).encode()).hexdigest()[:16]


class Shelf:
    """Its users share the lock that pruning needs for itself."""

    def __init__(self, folder: str) -> None:
        self.folder = folder
        self._record = os.path.join(folder, "ready.json")
        path = os.path.join(folder, "lock")
        while True:
            os.makedirs(folder, exist_ok=True)
            self._lock = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
            if sys.platform == "win32":
                import msvcrt

                with contextlib.suppress(OSError):  # There are no shared locks: the first user holds it.
                    msvcrt.locking(self._lock, msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                with contextlib.suppress(OSError):  # Without locks nothing is pruned either.
                    fcntl.flock(self._lock, fcntl.LOCK_SH)
            # Pruning may have removed the folder in the meantime.
            if os.path.exists(path) and os.path.samestat(os.fstat(self._lock), os.stat(path)):
                break
            os.close(self._lock)
        os.utime(folder)

    def read(self) -> Json | None:
        record: Json = read_record(self._record) or {}
        return record if record.get("version") == FORMAT else None

    def write(self, record: Json) -> None:
        write_record(self._record, {"version": FORMAT, **record})

    def release(self) -> None:
        os.close(self._lock)
