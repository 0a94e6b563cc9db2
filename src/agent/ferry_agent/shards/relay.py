"""Joins the logs of a run's shards into the run's one log. It only reads files, so shards may run on other machines."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections import Counter
from typing import Iterable

from ferry_agent.host.ending import finished
from ferry_agent.host.lines import Lines
from ferry_agent.host.runlog import NAME, RunLog, event_in
from ferry_agent.job import Json

KIND = re.compile(rb'\{"type": ?"(\w+)"')
RELAYED = re.compile(rb'\d+ \{"shard":(\d+),(.*)\n')


def shard_folder(folder: str, shard: int) -> str:
    return os.path.join(folder, "shards", str(shard))


def kind_of(event: bytes) -> str:
    found = KIND.match(event)
    return found[1].decode() if found else str(json.loads(event)["type"])


class Relay:
    """Each event gains `shard`, and a shard's `finished` becomes `shardEnded`. The caller ends the log with `end()`."""

    def __init__(self, log: RunLog, folder: str, shards: Iterable[int]) -> None:
        """It goes on after whatever an earlier relay has put into `log`."""
        self._log = log
        # The shards that have not ended, each with its log.
        self.open = {shard: Lines(os.path.join(shard_folder(folder, shard), NAME)) for shard in shards}
        self._ends: list[Json] = []
        self._collected = False
        self._coverage: set[bytes] = set()
        self._relayed: Counter[int] = Counter()
        with open(log.path, "rb") as file:
            for found in filter(None, map(RELAYED.match, file)):
                self._recall(int(found[1]), b"{" + found[2])

    def pump(self) -> bool:
        """Passes on some of what is new. Returns whether there was any."""
        return sum(self._pump(shard) for shard in list(self.open)) > 0

    def lose(self, shard: int, message: str, status: str = "target") -> None:
        """For a shard whose process is gone. Its log is read to the end first, so one that did finish is not lost."""
        while shard in self.open and self._pump(shard):
            pass
        if shard in self.open:
            self._end(shard, finished(status, message))

    def end(self) -> Json:
        """The run's own `finished`. If no shard got as far as collecting, their reason is the run's."""
        ends = [{**end, "type": "finished"} for end in self._ends]
        failed = [end for end in ends if end["status"] in ("usage", "target")]
        if failed and not self._collected:
            return next((end for end in failed if "wanted" in end), failed[0])
        undeclared = next(({"undeclared": end["undeclared"]} for end in ends if "undeclared" in end), {})
        return {**finished("stopped" if any(end["status"] == "stopped" for end in ends) else "done"), **undeclared}

    def _pump(self, shard: int) -> bool:
        lines = self.open[shard].read()
        events, end = [], None
        for line in lines:
            event = event_in(line)
            try:
                kind = kind_of(event)
                end = json.loads(event) if kind == "finished" else None
            except (ValueError, KeyError, TypeError):
                end = finished("target", "Its log was damaged on the target's file system.")
            if end:
                break
            self._collected |= kind == "collected"
            if kind != "coverage" and self._relayed[shard]:
                self._relayed[shard] -= 1
            elif kind != "coverage" or self._is_new(event):
                events.append(b'{"shard":%d,%b' % (shard, event[1:]))
        if events:
            self._log.append(events)
        if end:
            self._end(shard, end)
        return bool(lines)

    def _is_new(self, coverage: bytes) -> bool:
        """Every shard reports every file, and most of them say the same of it."""
        digest = hashlib.sha256(coverage).digest()
        known = digest in self._coverage
        self._coverage.add(digest)
        return not known

    def _end(self, shard: int, end: Json) -> None:
        del self.open[shard]
        self._ends.append(end)
        event = json.dumps({**end, "type": "shardEnded"}).encode()
        self._log.append([b'{"shard":%d,%b' % (shard, event[1:])])

    def _recall(self, shard: int, event: bytes) -> None:
        kind = kind_of(event)
        self._collected |= kind == "collected"
        if kind == "shardEnded":
            self.open.pop(shard, None)
            self._ends.append(json.loads(event))
        elif kind == "coverage":
            self._is_new(event)
        else:
            self._relayed[shard] += 1
