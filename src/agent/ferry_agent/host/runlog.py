"""A run's append-only log: one event a line, as its number, a space and JSON."""

from __future__ import annotations

import json
import os
import threading
from typing import Iterable

from ferry_agent.job import Json

NAME = "events.log"


def event_in(line: bytes) -> bytes:
    return line.partition(b" ")[2]


def drop_torn_end(path: str) -> int:
    """Returns how many events are left."""
    count = size = 0
    with open(path, "r+b") as file:
        for line in file:
            if line.endswith(b"\n"):
                count, size = count + 1, size + len(line)
        file.truncate(size)
    return count


class RunLog:
    def __init__(self, folder: str, resume: bool = False) -> None:
        """With `resume`, it goes on after the last whole event of a writer that died."""
        self.path = os.path.join(folder, NAME)
        flags = os.O_APPEND if resume else os.O_EXCL
        self._descriptor = os.open(self.path, os.O_WRONLY | os.O_CREAT | flags | getattr(os, "O_BINARY", 0), 0o600)
        self._count = drop_torn_end(self.path) if resume else 0
        self._failure: OSError | None = None
        self._lock = threading.Lock()
        # Lets a reader in this process follow without polling.
        self.grown = threading.Event()

    def emit(self, event: Json) -> None:
        self.append([json.dumps(event).encode()])

    def append(self, events: Iterable[bytes]) -> None:
        with self._lock:
            # After half a line, nothing more could be read.
            if self._failure:
                raise self._failure
            lines = [b"%d %b\n" % pair for pair in enumerate(events, self._count)]
            self._count += len(lines)
            data = memoryview(b"".join(lines))
            try:
                while data:
                    data = data[os.write(self._descriptor, data) :]
            except OSError as error:
                self._failure = error
                raise
        self.grown.set()

    def close(self) -> None:
        os.close(self._descriptor)
