"""What a run prints, on its way to the log."""

from __future__ import annotations

import codecs
from typing import Callable

from ferry_agent.job import Json

LIMIT = 10_000_000
PIECE = 100_000
TAIL = 16_000


class Transcript:
    """One process's output. Its `tail` goes on after its `room`, in characters, has run out."""

    def __init__(self, room: int) -> None:
        self.room = room
        self.tail = ""
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")

    def add(self, data: bytes) -> str:
        """Returns the text that there is room for."""
        text = self._decoder.decode(data).replace("\r\n", "\n")
        self.tail = (self.tail + text)[-TAIL:]
        passed = text[: self.room]
        self.room -= len(passed)
        return passed


class RunOutput:
    """Turns the output of all of a run's processes into events, up to the limit."""

    def __init__(self, emit: Callable[[Json], None]) -> None:
        self.room = LIMIT
        self._emit = emit

    def write(self, text: str) -> None:
        text = text[: self.room]
        self.room -= len(text)
        for start in range(0, len(text), PIECE):
            self._emit({"type": "output", "text": text[start : start + PIECE]})
        if text and not self.room:
            notice = f"Output was cut off at Ferry's limit of {LIMIT:,} characters a run."
            self._emit({"type": "problem", "message": notice, "fatal": False})
