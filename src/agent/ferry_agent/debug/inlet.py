"""The supervisor's side: hands the editor's requests to the pytest process that they are meant for."""

from __future__ import annotations

import contextlib
import os
import queue
import threading
from typing import Iterator

REQUIREMENT = "debugpy>=1.8"


class Inlet:
    def __init__(self) -> None:
        self._open: dict[str, queue.SimpleQueue[bytes | None]] = {}

    @contextlib.contextmanager
    def pipe(self, session: str) -> Iterator[int]:
        """Gives the descriptor for one process to inherit as its stdin."""
        source, sink = os.pipe()
        waiting: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self.close()
        self._open = {session: waiting}
        # A process that does not read must not hold up the agent, which has yet to hear Stop.
        threading.Thread(target=pour, args=(waiting, sink), daemon=True).start()
        try:
            yield source
        finally:
            os.close(source)

    def send(self, session: str, message: bytes) -> None:
        waiting = self._open.get(session)
        if waiting:
            waiting.put(message + b"\n")

    def close(self) -> None:
        closing, self._open = self._open, {}
        for waiting in closing.values():
            waiting.put(None)


def pour(waiting: queue.SimpleQueue[bytes | None], sink: int) -> None:
    with contextlib.suppress(OSError), open(sink, "wb") as pipe:
        for line in iter(waiting.get, None):
            pipe.write(line or b"")
            pipe.flush()
