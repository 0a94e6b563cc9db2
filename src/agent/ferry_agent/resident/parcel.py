"""Reads parcels, and writes the log to an outbox. src/targets/databricks/parcel.ts is the other half."""

from __future__ import annotations

import base64
import contextlib
import hashlib
import json
import os
import struct
import threading
import time
import zlib
from typing import Iterator

from ferry_agent.environment.model import Stopped, Unprepared
from ferry_agent.job import Json
from ferry_agent.resident.desk import Desk, file_name

LENGTHS = struct.Struct(">II")
BLOCK = 1 << 20
# Seconds that a mount may lag behind the API, or refuse writes.
LAG = 180.0
MOST_CHUNK = 4 << 20


def fetch(part: Json, desk: Desk, stop: threading.Event) -> bytes:
    deadline = time.monotonic() + (LAG if "file" in part else 0)
    while True:
        try:
            if "data" in part:
                data = base64.b64decode(part["data"])
            else:
                with open(part.get("file") or os.path.join(desk.early, file_name(part["stashed"])), "rb") as file:
                    data = file.read()
            if hashlib.sha256(data).hexdigest() == part["sha256"]:
                return data
            trouble = "its checksum is wrong"
        except OSError as error:
            trouble = error.strerror or str(error)
        if time.monotonic() > deadline:
            advice = "Check that the cluster may read that folder." if "file" in part else "Run again."
            raise Unprepared(f"The driver could not read {part.get('file', 'what Ferry sent')}: {trouble}. {advice}")
        if stop.wait(0.2):
            raise Stopped


def records(parcel: list[Json], desk: Desk, stop: threading.Event) -> Iterator[tuple[Json, bytes]]:
    inflater, held = zlib.decompressobj(), bytearray()
    for part in parcel:
        packed = fetch(part, desk, stop)
        while data := inflater.decompress(packed, BLOCK):
            packed = inflater.unconsumed_tail
            held += data
            while len(held) >= LENGTHS.size:
                head, body = LENGTHS.unpack_from(held)
                start = LENGTHS.size + head
                if len(held) < start + body:
                    break
                yield json.loads(held[LENGTHS.size : start]), bytes(held[start : start + body])
                del held[: start + body]
    if held or not inflater.eof:
        raise Unprepared("What Ferry sent to the driver was cut short. Run again.")


class Outbox:
    """A volume takes no appends, so each chunk is a new file, written at once."""

    def __init__(self, folder: str, log: str) -> None:
        self._folder = folder
        self._log = log
        self._offset = self._number = 0
        self._unsent: tuple[bytes, bool] | None = None
        self._lock = threading.Lock()

    def flush(self, final: bool = False) -> bool:
        """False if the mount refused. The chunk that it refused stays the same, since it may have been read."""
        with self._lock, contextlib.suppress(OSError), open(self._log, "rb") as log:
            while True:
                log.seek(self._offset)
                data = log.read(MOST_CHUNK)
                data, last = self._unsent = self._unsent or (data, final and len(data) < MOST_CHUNK)
                if data or last:
                    self._write(zlib.compress(data), last)
                    self._offset += len(data)
                    self._number += 1
                self._unsent = None
                if last or not (final or len(data) == MOST_CHUNK):
                    return True
        return False

    def close(self) -> None:
        deadline = time.monotonic() + LAG
        while not self.flush(final=True) and time.monotonic() < deadline:
            time.sleep(0.5)

    def _write(self, packed: bytes, last: bool) -> None:
        os.makedirs(self._folder, exist_ok=True)
        with open(os.path.join(self._folder, f"{self._number:06}.chunk"), "wb") as file:
            file.write(packed + struct.pack(">I", zlib.crc32(packed)) + (b"FERRYEND" if last else b"FERRY..."))
