"""The file that a pytest process reports to. Nothing that a test patches, closes or forks can disturb it."""

from __future__ import annotations

import json
import os
import sys
from typing import Any, Callable

from ferry_agent.job import Json

# Events stay well under Ferry's size limit, and short enough for the editor to take one without a pause.
BATCH = 1000


def make_encoder() -> Callable[[object], str]:
    encoder: Any = json.encoder
    if encoder.c_make_encoder is None:
        return json.JSONEncoder(separators=(",", ":"), default=str).encode
    encode = encoder.c_make_encoder(None, str, encoder.encode_basestring_ascii, None, ":", ",", False, False, False)
    return lambda value: "".join(encode(value, 0))


class Channel:
    def __init__(self, path: str) -> None:
        self._path = path
        # Held here rather than as module globals, which pyfakefs and freezegun search for and replace.
        self._open, self._write, self._fstat, self._getpid = os.open, os.write, os.fstat, os.getpid
        self._close = os.close
        self._flags = os.O_WRONLY | os.O_APPEND | getattr(os, "O_BINARY", 0)
        self._encode = make_encoder()
        self._pid = os.getpid()
        self._descriptor = self._open(path, self._flags)
        self._identity = self._identify()
        self._append = self._append_in_turn if sys.platform == "win32" else self._append_at_once

    @property
    def forked(self) -> bool:
        return self._getpid() != self._pid

    def emit(self, event: Json) -> None:
        self._send(self._encode(event))

    def emit_list(self, event: Json, key: str, values: list[Any]) -> None:
        for start in range(0, len(values), BATCH):
            self.emit({**event, key: values[start : start + BATCH]})

    def note(self, name: str, value: object = True) -> None:
        """Tells the supervisor something that Ferry need not know."""
        self._send("!" + self._encode([name, value]))

    def close(self) -> None:
        if self._identify() == self._identity:
            self._close(self._descriptor)
        self._identity = (-1, -1)

    def _identify(self) -> tuple[int, int] | None:
        try:
            status = self._fstat(self._descriptor)
        except OSError:
            return None
        return status.st_dev, status.st_ino

    def _send(self, line: str) -> None:
        if self.forked:
            return
        data = f"{line}\n".encode()
        if self._identify() == self._identity:
            self._append(self._descriptor, data)
            return
        # A test closed it. A new one is not kept: its number may be one that pytest or the test still writes to.
        descriptor = self._open(self._path, self._flags)
        try:
            self._append(descriptor, data)
        finally:
            self._close(descriptor)

    def _append_at_once(self, descriptor: int, data: bytes) -> None:
        while data:
            data = data[self._write(descriptor, data) :]

    def _append_in_turn(self, descriptor: int, data: bytes) -> None:
        """Windows does not append atomically, and xdist's workers share the file."""
        if sys.platform == "win32":
            import msvcrt
            import time

            # A byte far past the end, so that the lock never keeps the supervisor from reading.
            while True:
                os.lseek(descriptor, 0x7FFFFFF0, os.SEEK_SET)
                try:
                    msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
                    break
                except PermissionError:
                    time.sleep(0.001)
            try:
                self._append_at_once(descriptor, data)
            finally:
                os.lseek(descriptor, 0x7FFFFFF0, os.SEEK_SET)
                msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)
