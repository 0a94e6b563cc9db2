"""Frames on the pipe to Ferry. src/protocol/frames.ts describes the format."""

from __future__ import annotations

import json
import struct
import threading
import zlib
from typing import BinaryIO, Protocol

from ferry_agent.job import Json

MAGIC = b"\xfeFRY"
HEAD = struct.Struct(">4sIIII")
CHECK = struct.Struct(">I")
COMPRESS_ABOVE = 4096


class Corrupt(Exception):
    pass


class Source(Protocol):
    def read(self, size: int, /) -> bytes: ...


class Frames:
    def __init__(self, source: Source, sink: BinaryIO) -> None:
        self._source = source
        self._sink = sink
        self._sent = self._received = 0
        self._lock = threading.Lock()

    def read(self) -> tuple[Json, bytes] | None:
        """The next message and its payload, or None once Ferry has gone."""
        head = self._source.read(HEAD.size + CHECK.size)
        if len(head) < HEAD.size + CHECK.size:
            return None
        magic, number, message_size, payload_size, checksum = HEAD.unpack_from(head)
        if magic != MAGIC or CHECK.unpack_from(head, HEAD.size)[0] != zlib.crc32(head[: HEAD.size]):
            raise Corrupt
        if number != self._received:
            raise Corrupt
        self._received += 1
        text = self._source.read(message_size)
        payload = self._source.read(payload_size)
        if len(text) < message_size or len(payload) < payload_size:
            return None
        if zlib.crc32(payload, zlib.crc32(text)) != checksum:
            raise Corrupt
        message = json.loads(text)
        return message, zlib.decompress(payload) if message.get("deflated") else payload

    def write(self, message: Json, payload: bytes = b"") -> bool:
        """Returns whether Ferry is still there."""
        if len(payload) > COMPRESS_ABOVE:
            message, payload = {**message, "deflated": True}, zlib.compress(payload, 1)
        text = json.dumps(message).encode()
        with self._lock:
            head = HEAD.pack(MAGIC, self._sent, len(text), len(payload), zlib.crc32(payload, zlib.crc32(text)))
            self._sent += 1
            try:
                self._sink.write(head + CHECK.pack(zlib.crc32(head)) + text + payload)
                self._sink.flush()
            except OSError:
                return False
        return True
