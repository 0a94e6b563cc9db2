"""Follows a rule's test.log, which grows during a local test and arrives whole after a remote one."""

from __future__ import annotations

import contextlib
import os
from typing import BinaryIO

from ferry_agent.host.ledger import Ledger
from ferry_agent.host.output import TAIL

HEAD = 1 << 16


class TestLog:
    """Only a log with this invocation's mark is read, so an earlier or cached result cannot be taken for a new one."""

    def __init__(self, mark: str, channel: str) -> None:
        self._mark = f"{mark} ".encode()
        self._channel = channel
        self._file: BinaryIO | None = None
        self._passed_over: dict[str, tuple[int, int]] = {}
        self._rest = b""
        self._received = 0
        self.ledger = Ledger(channel)
        # The workspace's folder in the runfiles, once the test has started.
        self.root: str | None = None
        self.status: int | None = None
        self.tail = ""
        self.damaged = False

    @property
    def found(self) -> bool:
        return self._file is not None

    def look_at(self, path: str) -> None:
        with contextlib.suppress(OSError):
            stat = os.stat(path)
            if self._file or self._passed_over.get(path) == (stat.st_mtime_ns, stat.st_size):
                return
            self._passed_over[path] = stat.st_mtime_ns, stat.st_size
            with open(path, "rb") as file:
                if self._mark + b"root " in file.read(HEAD):
                    file.seek(0)
                    self._file = os.fdopen(os.dup(file.fileno()), "rb", buffering=0)
                    self._file.seek(0)

    def read(self, last: bool = False) -> str:
        """What the test has printed since the last call. What it has reported goes to the ledger."""
        *lines, self._rest = (self._rest + (self._file.read() if self._file else b"")).split(b"\n")
        printed, reported = [], []
        for line in lines:
            before, marked, message = line.partition(self._mark)
            printed.append(before if marked else line + b"\n")
            if marked:
                reported.append(self._take(message))
        if any(reported):
            with open(self._channel, "ab") as channel:
                channel.writelines(reported)
        if last:
            printed.append(self._rest.partition(self._mark)[0])
        text = b"".join(printed).decode(errors="replace")
        self.tail = (self.tail + text)[-TAIL:]
        return text

    def close(self) -> None:
        self.ledger.close()
        if self._file:
            self._file.close()

    def _take(self, message: bytes) -> bytes:
        kind, _, data = message.partition(b" ")
        try:
            if kind == b"root":
                self.root = os.fsdecode(data)
            elif kind == b"status":
                self.status = int(data)
            elif kind == b"stderr":
                with open(self._channel + ".stderr", "wb") as file:
                    file.write(bytes.fromhex(data.decode()))
            elif kind == b"channel":
                offset, _, data = data.partition(b" ")
                self.damaged |= int(offset) != self._received
                if not self.damaged:
                    self._received += len(data)
                    return data.replace(b"\t", b"\n")
        except ValueError:
            self.damaged = True
        return b""
