"""Keeps secret values out of a run's log. Ids, paths and outcomes stay as they are: only prose is masked."""

from __future__ import annotations

import json
import re
import shlex
from typing import Any, Iterable
from urllib.parse import quote

from ferry_agent.host.runlog import RunLog
from ferry_agent.job import Json

MASK = "***"
PROSE = {
    *("text", "message", "details", "expected", "actual", "output", "reason"),
    *("properties", "default", "help", "choices", "subtest", "subtests", "broken"),
}
# Shorter text is masked only as a word of its own.
SHORT = 4


def spellings(secret: str) -> set[str]:
    """As Python, JSON, a shell or a URL would print it, and line by line, as pytest indents it."""
    escaped = {repr(secret)[1:-1], repr(secret + '"')[1:-2], repr(secret.encode(errors="replace"))[2:-1]}
    quoted = {json.dumps(secret)[1:-1], shlex.quote(secret).strip("'"), quote(secret, safe="", errors="replace")}
    lines = {line.strip() for line in secret.splitlines() if len(line.strip()) >= SHORT}
    return {form for form in {secret, *escaped, *quoted, *lines} if form.strip()}


class Mask:
    def __init__(self, secrets: Iterable[str]) -> None:
        self.forms = sorted({form for secret in secrets for form in spellings(secret)}, key=len, reverse=True)
        patterns = (re.escape(f) if len(f) >= SHORT else rf"(?<!\w){re.escape(f)}(?!\w)" for f in self.forms)
        self._pattern = re.compile("|".join(patterns) or "(?!)")

    def text(self, text: str) -> str:
        # pytest cuts the middle out of a long value, which leaves its two ends around an ellipsis.
        pieces = self._pattern.sub(MASK, text).split("...")
        for index in range(len(pieces) - 1):
            before, after = pieces[index : index + 2]
            if size := self._longest(before, True):
                pieces[index] = before[:-size] + MASK
            if size := self._longest(after, False):
                pieces[index + 1] = MASK + after[size:]
        return "...".join(pieces)

    def data(self, value: Any, prose: bool = False) -> Any:
        if isinstance(value, dict):
            return {k: self.data(v, (prose or k in PROSE) and k != "outcome") for k, v in value.items()}
        if isinstance(value, list):
            return [self.data(item, prose) for item in value]
        return self.text(value) if prose and isinstance(value, str) else value

    def _longest(self, piece: str, at_end: bool) -> int:
        """How much of a secret's start ends `piece`, or of its end starts it."""
        sizes = (
            size
            for form in self.forms
            for size in range(SHORT, min(len(form), len(piece), 400) + 1)
            if (piece.endswith(form[:size]) if at_end else piece.startswith(form[-size:]))
        )
        return max(sizes, default=0)


class MaskedLog:
    def __init__(self, log: RunLog, secrets: list[str]) -> None:
        self._log = log
        self._mask = Mask(secrets)
        self._held = ""

    def emit(self, event: Json) -> None:
        if not self._mask.forms:
            self._log.emit(event)
            return
        if event["type"] == "output":
            # A secret can straddle two reads, so a line waits for its end.
            lines, newline, self._held = (self._held + event["text"]).rpartition("\n")
            if not newline:
                return
            event = {**event, "text": lines + newline}
        elif event["type"] == "finished" and self._held:
            self._log.emit({"type": "output", "text": self._mask.text(self._held)})
        self._log.emit(self._mask.data(event))

    def append(self, events: list[bytes]) -> None:
        if self._mask.forms:
            events = [json.dumps(self._mask.data(json.loads(event))).encode() for event in events]
        self._log.append(events)
