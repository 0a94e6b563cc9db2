"""Follows what one pytest process reports, so that the supervisor knows where it stood when it ended."""

from __future__ import annotations

import json
import os
from collections import Counter

from ferry_agent.job import Json

READ_SIZE = 1 << 22
STDERR_TAIL = 8000


class Ledger:
    """A line of the channel is an event for Ferry or, after `!`, a note for the supervisor."""

    def __init__(self, path: str) -> None:
        self._descriptor = os.open(path, os.O_RDONLY | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o600)
        self._path = path
        self._rest = b""
        self.notes: Json = {}
        self.plan: list[tuple[str, str | None]] = []
        self.importing: Counter[str] = Counter()
        self.running: dict[str, None] = {}
        self.done: list[str] = []
        self.collected = False
        self.failures = 0
        self.collection_errors = 0

    def read(self) -> list[bytes] | None:
        """The events that have arrived since the last call; None when nothing has."""
        data = os.read(self._descriptor, READ_SIZE)
        if not data:
            return None
        *lines, self._rest = (self._rest + data).split(b"\n")
        events = []
        for line in lines:
            try:
                if line.startswith(b"!"):
                    self._note(*json.loads(line[1:]))
                else:
                    self._track(json.loads(line))
                    events.append(line)
            except (ValueError, KeyError, TypeError):
                continue  # A process died in the middle of a line. Its test stays without a result.
        return events

    def last_stderr(self) -> str:
        """The end of what pytest had captured, and not yet reported, when the process ended."""
        try:
            with open(self._path + ".stderr", "rb") as file:
                file.seek(max(file.seek(0, os.SEEK_END) - STDERR_TAIL, 0))
                return file.read(STDERR_TAIL).decode(errors="replace").strip()
        except OSError:
            return ""

    def close(self) -> None:
        os.close(self._descriptor)

    def _note(self, name: str, value: object) -> None:
        if name in ("enter", "leave"):
            self.importing[str(value)] += 1 if name == "enter" else -1
        elif name == "plan" and isinstance(value, list):
            self.plan += value
        else:
            self.notes.setdefault(name, value)

    def _track(self, event: Json) -> None:
        kind = event["type"]
        if kind == "began":
            self.running[event["id"]] = None
        elif kind == "result":
            self.running.pop(event["result"]["id"], None)
            self.done.append(event["result"]["id"])
            self.failures += event["result"]["outcome"] in ("failed", "errored")
        elif kind == "collected":
            self.collected = True
        elif kind == "collectionError":
            self.collection_errors += 1
